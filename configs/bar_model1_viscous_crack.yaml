# The paper's bar in traction.
# Model 1 with a high yield stress. Viscosity delays the crack and slows its opening.
mesh:
  interval: {size: 10, cells: 667}
material:
  elasticity: {young: 4}
  viscoelasticity: {viscosity: 0.01}
  plasticity: {yield_stress: 5}
  fracture: {toughness: 1, epsilon: 0.094}
boundary_conditions:
  - {where: left, displacement: 0}
  - {where: right, displacement: 10*t}
time: {end: 4, step: 0.025}
