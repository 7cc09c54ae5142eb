# Brinell's test, in N and mm: a ball of 10 mm is pressed into a mild steel, and lifted off.
# The metal piles up around the dent, and the pressure under the ball is about three flow stresses.
mesh: {file: ../meshes/hardness_block.geo}
plane: axisymmetric
degree: 2
strain: large
material:
  elasticity: {young: 210000, poisson: 0.3}
  plasticity: {criterion: von_mises, yield_stress: 250*(1 + p/0.005)^0.15}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}}
rigid_bodies:
  - name: ball
    sphere: {centre: [0, 5], radius: 5}
    displacement: [0, {table: [[0, 0], [1, -0.3], [1.2, -0.28]]}]
    friction: 0.1
time: {end: 1.2, step: 0.05}
