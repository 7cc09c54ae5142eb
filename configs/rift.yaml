# A continental rift, in MPa, km, K and millions of years. A crust of 90 x 30 km floats on the mantle,
# and is stretched by a third at 3 mm a year. One law serves all of it: where it is cold it faults,
# and where it is hot it creeps, as wet quartzite does.
mesh:
  rectangle: {size: [90, 30], cells: [90, 30], pattern: right}
  remesh: {size: 0.75}
strain: large
material:
  density: 2.7
  elasticity: {young: 50000, poisson: 0.25}
  plasticity:
    criterion: drucker_prager
    cohesion: 20
    friction_angle: 30
    residual_cohesion: 4
    residual_friction_angle: 10
    viscosity: 3
  fracture: {toughness: 25, length: 1.5, weakens: strength}
  creep: {prefactor: 3.5e9*exp(-223e3/(8.314*T)), exponent: 4}
  # 2.5 W/(m K), 2.7 MJ/(m³ K) and 1 µW/m³.
  heat: {conductivity: 78.9, capacity: 2.7, source: 31.6, dissipation: 1}
regions:
  - where: {x: [44, 46], y: [17, 19]}
    material: {plasticity: {cohesion: 4, friction_angle: 10}}
initial_temperature: steady
gravity: [0, -9.81]
initial_stress: {xx: &weight -2.7*9.81*(30 - y), yy: *weight, zz: *weight}
boundary_conditions:
  - {where: left, displacement: {x: -1.5*t}, intact: false}
  - {where: right, displacement: {x: 1.5*t}, intact: false}
  - {where: top, temperature: 283}
  # The mantle has a density of 3.3, and keeps the base at 550 °C.
  - {where: bottom, pressure: 2.7*9.81*30, foundation: 3.3*9.81, temperature: 823}
time:
  - {end: 0.5, step: 0.01, growth: 1.2}
  - {end: 10, step: 0.1}
