# A tube under inner pressure, perfectly plastic, in MPa. The bore yields first, at 59, and the
# wall gives way at (2/√3) σy ln 1.3 = 75.74. This run stops just short of that, at 75.5.
mesh:
  file: ../meshes/thick_cylinder.geo
degree: 2
material:
  elasticity: {young: 70000, poisson: 0.3}
  plasticity: {yield_stress: 250, criterion: von_mises}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}}
  - {where: left, displacement: {x: 0}}
  - {where: bore, pressure: t}
time:
  - {end: 55, step: 11}
  - {end: 75.5, step: 1}
