# plasticine.yaml on an unstructured gmsh mesh, with its boundaries named in the .geo file.
# Move the indenter with, for example, --set mesh.parameters.indenter_start=0.4
mesh:
  file: ../meshes/plasticine.geo
  parameters: {indenter_start: 0.5, indenter_end: 0.8}
material:
  elasticity: {young: 100, poisson: 0.252}
  plasticity: {yield_stress: 1, criterion: frobenius, kinematic_hardening: 100}
  fracture: {toughness: 1, epsilon: 0.15}
boundary_conditions:
  - {where: far_wall, displacement: [0, 0]}
  - {where: confined_side, displacement: {normal: 0}}
  - {where: indenter, displacement: [0, t]}
time: {end: 2, step: 0.05}
