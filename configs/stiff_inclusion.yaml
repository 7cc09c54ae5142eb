# A brittle plate pulled apart around a stiff inclusion that cannot break. The crack passes over one
# pole of the inclusion, where the stress is highest, and crosses the plate in one step.
mesh:
  file: ../meshes/inclusion.geo
material:
  elasticity: {young: 1, poisson: 0.3}
  fracture: {toughness: 0.001, length: 0.02, model: AT1}
regions:
  - where: inclusion
    material: {elasticity: {young: 10}, fracture: null}
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: [0, t]}
time: {end: 0.14, step: 0.005}
solver: {backtracking: false}
