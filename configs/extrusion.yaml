# The plasticine experiment at large strain. An indenter extrudes a block along a fault. The block
# turns until that fault no longer suits the flow, and a second one takes over.
mesh:
  rectangle: {size: [1, 1], cells: [25, 25]}
  remesh: {size: 0.02}
degree: 2
strain: large
material:
  elasticity: {young: 100, poisson: 0.252}
  plasticity: {criterion: von_mises, yield_stress: sqrt(3), residual_yield_stress: sqrt(3)/2}
  fracture: {toughness: 0.02, length: 0.03, weakens: strength}
boundary_conditions:
  - {where: top, displacement: [0, 0], intact: false}
  - {where: left, displacement: {x: 0}, intact: false}
rigid_bodies:
  - {name: indenter, box: {from: [0.4, -1], to: [0.7, 0], radius: 0.04}, displacement: [0, t]}
time: {end: 0.4, step: 0.0025}
