# An aluminium strip with two notches, in N and mm. It yields in a band from notch to notch. With
# `degraded`, that plastic flow drives the damage, and the crack follows the band.
mesh:
  file: ../meshes/notched_specimen.geo
material:
  elasticity: {young: 70000, poisson: 0.33}
  plasticity: {yield_stress: 300, criterion: von_mises, isotropic_hardening: 700, degraded: true}
  fracture: {toughness: 60, length: 0.6, model: AT1}
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: [0, t]}
time: {end: 0.8, step: 0.02}
solver: {backtracking: false}
