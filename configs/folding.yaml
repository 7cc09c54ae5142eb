# A layer in a matrix that creeps 50 times as easily, in MPa, metres and millions of years, is
# shortened by 35 %. Its waviness, of 2 % of its thickness, grows into folds.
mesh:
  file: ../meshes/layer.geo
degree: 2
strain: large
material:
  elasticity: {young: 50000, poisson: 0.25}
  creep: {viscosity: 3}
regions:
  - {where: layer, material: {creep: {viscosity: 150}}}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}}
  - {where: left, displacement: {x: 0}}
  - {where: right, displacement: {x: -0.35*28*t}}
probes:
  - {name: crest, point: [0, 0.52]}
  - {name: trough, point: [7, 0.48]}
time: {end: 1, step: 0.025}
