mesh:
  rectangle: {size: [0.4, 0.03], cells: [120, 9], pattern: right}
  remesh: {size: 0.002}
strain: large
material:
  density: 1560
  elasticity: {young: 1e5, poisson: 0.3}
  plasticity: {criterion: drucker_prager, cohesion: 10, friction_angle: 38, residual_cohesion: 5, residual_friction_angle: 32, viscosity: 0.05}
  fracture: {toughness: 0.1, length: 0.004, weakens: strength}
gravity: [0, -9.81]
initial_stress: {xx: &weight -1560*9.81*(0.03 - y), yy: *weight, zz: *weight}
rigid_bodies:
  - {name: wall, plane: {point: [0, 0], normal: [1, 0]}, displacement: [t, 0], friction: 0.2}
  - {name: floor, plane: {point: [0, 0], normal: [0, 1]}, friction: 0.3}
  - {name: end, plane: {point: [0.4, 0], normal: [-1, 0]}}
time: {end: 0.15, step: 0.0005}
