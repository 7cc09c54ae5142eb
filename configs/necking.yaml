# Simo's round steel bar, in N and mm: the half above its neck, as a section about its axis.
# The force peaks when hardening no longer makes up for the loss of area. Then a neck takes all the stretch.
mesh:
  file: ../meshes/tensile_bar.geo
  parameters: {across: 4, grading: 25}
plane: axisymmetric
degree: 2
strain: large
material:
  elasticity: {young: 206900, poisson: 0.29}
  plasticity: {criterion: von_mises, yield_stress: 450 + 129.24*p + 265*(1 - exp(-16.93*p))}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}}
  - {where: top, displacement: {y: t}}
probes:
  - {name: neck, point: [6.297566, 0]}
time: {end: 7, step: 0.05}
