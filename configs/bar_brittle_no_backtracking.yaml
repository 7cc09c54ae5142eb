# The paper's bar in traction.
# A brittle bar without backtracking. It stays nearly uniform, in a local minimum, until it
# reaches its strength at t = 0.65: long after a crack would cost less (t = 0.224).
mesh:
  interval: {size: 10, cells: 667}
material:
  elasticity: {young: 4}
  fracture: {toughness: 1, epsilon: 0.094}
boundary_conditions:
  - {where: left, displacement: 0}
  - {where: right, displacement: 10*t}
time: {end: 4, step: 0.025}
solver: {backtracking: false}
