# The Brazilian test of a granite, in N and mm. One rock cracks in tension and slips in compression.
# The disc splits along its diameter when 2P/(π D t) has reached the tensile strength.
mesh: {file: ../meshes/brazilian_disc.geo}
thickness: 25
degree: 2
material:
  elasticity: {young: 40000, poisson: 0.2}
  plasticity: {criterion: mohr_coulomb, cohesion: 35, friction_angle: 50, dilation_angle: 20}
  fracture: {model: cohesive, strength: 8, toughness: 0.08, length: 2}
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: [0, -t]}
probes:
  - {name: split, from: [-3, 0], to: [3, 0]}
time: {end: 0.08, step: 0.002}
stop: {force_falls_to: 0.8}
