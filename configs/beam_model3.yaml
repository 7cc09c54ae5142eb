# The paper's beam in traction, with Model 3. It yields, hardens, and then cracks across.
# The paper gives no length; 2 is the one that gives its plastic strain, 0.008 to 0.009.
mesh:
  rectangle: {size: [2, 1], cells: [40, 20], pattern: crossed}
material:
  elasticity: {young: 10, poisson: 0.252}
  plasticity: {yield_stress: 1, criterion: frobenius, kinematic_hardening: 100}
  fracture: {toughness: 1, epsilon: 0.25}
boundary_conditions:
  - {where: left, displacement: [0, 0]}
  - {where: right, displacement: [t, 0]}
time: {end: 5, step: 0.1}
