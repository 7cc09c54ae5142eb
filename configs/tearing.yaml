# A notched round steel bar, in N and mm: the half above its notch, as a section about its axis.
# The pull on the axis is the most triaxial, so the crack starts there, and runs outwards.
mesh:
  file: ../meshes/notched_bar.geo
plane: axisymmetric
strain: large
material:
  elasticity: {young: 206900, poisson: 0.29}
  plasticity: {criterion: von_mises, yield_stress: 450 + 129.24*p + 265*(1 - exp(-16.93*p))}
  fracture: {toughness: 60, length: 0.3, failure_strain: 0.1 + 1.6*exp(-1.5*triaxiality)}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}, intact: false}
  - {where: top, displacement: {y: t}}
probes:
  - {name: root, point: [3, 0]}
time: {end: 2, step: 0.02}
stop: {force_falls_to: 0.002}
