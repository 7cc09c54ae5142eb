# The single-edge notched plate in tension, the usual test of brittle phase-field fracture, in kN
# and mm. The force peaks at 0.705, and the crack then runs to the right side in one step.
mesh:
  file: ../meshes/notched_plate.geo
material:
  elasticity: {young: 210, poisson: 0.3}
  fracture: {toughness: 0.0027, length: 0.015}
boundary_conditions:
  - {where: bottom, displacement: [0, 0], intact: false}
  - {where: top, displacement: {y: t}, intact: false}
time: {end: 0.007, step: 1e-4}
solver: {backtracking: false}
