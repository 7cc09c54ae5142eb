# A sandbox, in N, m and kg: a wall pushes 3 cm of sand along a rough floor. Thrusts form one after
# another, each ahead of the last, and stack the sand into a wedge of about the critical taper.
mesh:
  rectangle: {size: [0.45, 0.03], cells: [150, 10], pattern: right}
  remesh: {size: 0.002}
strain: large
material:
  density: 1560
  elasticity: {young: 1e5, poisson: 0.3}
  plasticity:
    criterion: drucker_prager
    cohesion: 10
    friction_angle: 40
    residual_cohesion: 5
    residual_friction_angle: 32
    # It takes 1 % of the energy, and makes Newton's method several times as fast.
    viscosity: 0.15
  fracture: {toughness: 0.2, length: 0.004, weakens: strength}
gravity: [0, -9.81]
initial_stress: {xx: &weight -1560*9.81*(0.03 - y), yy: *weight, zz: *weight}
boundary_conditions:
  - {where: right, displacement: {x: 0}, intact: false}
rigid_bodies:
  - {name: wall, plane: {point: [0, 0], normal: [1, 0]}, displacement: [t, 0], friction: 0.2}
  - {name: floor, plane: {point: [0, 0], normal: [0, 1]}, friction: 0.3}
time: {end: 0.12, step: 0.00075}
