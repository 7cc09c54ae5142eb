# A slope of 2:1 in clay, in kPa and m, whose strength is divided by 1 + t until it slides. That
# factor is then its factor of safety: Bishop and Morgenstern's charts give 1.38.
mesh: {file: ../meshes/slope.geo}
degree: 2
material:
  density: 2
  elasticity: {young: 1e5, poisson: 0.3}
  plasticity:
    criterion: mohr_coulomb
    cohesion: 10/(1 + t)
    friction_angle: atan(tan(20*pi/180)/(1 + t))*180/pi
gravity: [0, -10]
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: left, displacement: {x: 0}}
probes:
  - {name: crest, point: [12, 10]}
time: {end: 0.6, step: 0.01}
stop: {displacement_exceeds: 0.025}
