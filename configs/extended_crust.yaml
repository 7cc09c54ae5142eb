# A crust of 40 x 10 km, in MPa and km, with a weak seed at its base, is extended under gravity (after
# Kaus, 2010). It has no viscosity, so the body slips in stages as its two normal faults form.
mesh:
  rectangle: {size: [40, 10], cells: [200, 50], cell: quadrilateral}
material:
  density: 2.7
  elasticity: {shear: 50000, poisson: 0.3}
  plasticity: {criterion: drucker_prager, cohesion: 40, residual_cohesion: 10, friction_angle: 30}
  fracture: {toughness: 0.5, length: 0.8, weakens: strength}
regions:
  - {where: {x: [19.6, 20.4], y: [0, 0.4]}, material: {plasticity: {cohesion: 10, friction_angle: 0}}}
gravity: [0, -9.81]
initial_stress: {xx: &weight -2.7*9.81*(10 - y), yy: *weight, zz: *weight}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}, intact: false}
  - {where: left, displacement: {x: -t}, intact: false}
  - {where: right, displacement: {x: t}, intact: false}
time: {end: 0.1, step: 0.005}
