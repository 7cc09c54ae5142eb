# The notched plate in shear, in kN and mm. With the spectral split only tension breaks it, so one
# crack leaves the notch and curves down towards the lower right corner.
mesh:
  file: ../meshes/notched_plate.geo
  parameters: {fine: 0.0075, fine_bottom: 0}
material:
  elasticity: {young: 210, poisson: 0.3}
  fracture: {toughness: 0.0027, length: 0.015, split: spectral}
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: [t, 0]}
  - {where: [left, right], name: sides, displacement: {y: 0}, intact: false}
time:
  - {end: 0.008, step: 0.001}
  - {end: 0.015, step: 0.00025}
solver: {backtracking: false}
