# The paper's bar in traction.
# Model 2 (visco-plasticity). It flows at the yield stress plus an overstress, and never cracks.
mesh:
  interval: {size: 10, cells: 667}
material:
  elasticity: {young: 4}
  plasticity: {yield_stress: 1, viscosity: 0.1}
  fracture: {toughness: 1, epsilon: 0.094}
boundary_conditions:
  - {where: left, displacement: 0}
  - {where: right, displacement: 10*t}
time: {end: 4, step: 0.025}
