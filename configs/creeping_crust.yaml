# A brittle upper crust on a lower crust that creeps, in MPa, km and thousands of years, is stretched
# by 2 mm a year. A weak seed disturbs it. Two grabens sink, and the lower crust flows up below them.
# Its creep follows Arrhenius's law, on a geotherm of 45 K a km.
mesh:
  rectangle: {size: [30, 14], cells: [60, 28], cell: quadrilateral}
material:
  density: 2.7
  elasticity: {young: 50000, poisson: 0.25}
  plasticity:
    {criterion: drucker_prager, cohesion: 40, residual_cohesion: 4, friction_angle: 30, viscosity: 2500}
  fracture: {toughness: 0.5, length: 1, weakens: strength}
regions:
  - where: {y: [0, 6]}
    material:
      plasticity: null
      fracture: null
      creep: {prefactor: 3.5e6*exp(-223e3/(8.314*T)), exponent: 4}
  - {where: {x: [13.5, 14.5], y: [6, 7]}, material: {plasticity: {cohesion: 4, friction_angle: 15}}}
initial_temperature: 283 + 45*(14 - y)
gravity: [0, -9.81]
initial_stress: {xx: &weight -2.7*9.81*(14 - y), yy: *weight, zz: *weight}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}, intact: false}
  - {where: left, displacement: {x: -0.001*t}, intact: false}
  - {where: right, displacement: {x: 0.001*t}, intact: false}
time: {end: 120, step: 5}
