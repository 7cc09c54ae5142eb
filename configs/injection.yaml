# A well injects water 20 m from an old fault, in MPa, m and days. The rock is sheared to 2 MPa below
# the fault's Coulomb strength. So the fault slips once the pore pressure on it has risen by 2/0.6 MPa,
# and by what the swelling rock adds to its normal stress. The slipping patch then spreads along it.
mesh:
  rectangle: {size: [400, 200], cells: [80, 40], cell: quadrilateral}
material:
  elasticity: {young: 30000, poisson: 0.25}
  plasticity: {criterion: mohr_coulomb, cohesion: 30, residual_cohesion: 0, friction_angle: 30.96}
  fracture: {model: AT1, toughness: 10, length: 10, weakens: strength}
  pores: {mobility: 0.1, biot_coefficient: 0.7, biot_modulus: 10000, fault_mobility: 1}
cracks: [{from: [0, 102.5], to: [400, 102.5]}]
initial_stress: {xx: -50, yy: -50, zz: -50, xy: 16}
initial_pore_pressure: 20
boundary_conditions:
  - {name: far, where: [left, right, bottom, top], displacement: [0, 0], pore_pressure: 20,
     intact: false}
  - {name: well, where: {point: [200, 80]}, injection: 4}
probes:
  - {name: fault, point: [200, 102.5]}
  - {name: along, point: [260, 102.5]}
  - {name: beyond, point: [200, 140]}
time: {end: 10, step: 0.05, growth: 1.15}
