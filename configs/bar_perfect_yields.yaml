# The paper's bar in traction.
# Perfect plasticity with a low yield stress. It yields at t = 0.225 (theory: 0.2) and never
# cracks, because its elastic energy stops growing.
mesh:
  interval: {size: 10, cells: 667}
material:
  elasticity: {young: 4}
  plasticity: {yield_stress: 0.8}
  fracture: {toughness: 1, epsilon: 0.094}
boundary_conditions:
  - {where: left, displacement: 0}
  - {where: right, displacement: 10*t}
time: {end: 4, step: 0.025}
