# A block with a crack in one corner of its middle plane, pulled open. It yields at the grips and
# on both sides of the crack's path, and the crack then crosses the section in two steps.
mesh:
  box: {size: [1, 0.8, 0.6], cells: [25, 20, 15], cell: hexahedron}
material:
  elasticity: {young: 100, poisson: 0.3}
  plasticity: {yield_stress: 3, criterion: von_mises, isotropic_hardening: 30}
  fracture: {toughness: 0.04, length: 0.08, model: AT1}
cracks:
  - {from: [0, 0.4, 0], to: [0.4, 0.4, 0.32]}
boundary_conditions:
  - {where: bottom, displacement: [0, 0, 0]}
  - {where: top, displacement: [0, t, 0]}
time: {end: 0.04, step: 0.002}
solver: {backtracking: false}
