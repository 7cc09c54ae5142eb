# Peltzer and Tapponnier's plasticine experiment, with the paper's Model 3: India indents Asia.
# The layer yields, and then one fault curves over the indenter to the free side on the right.
# The paper's text does not place the indenter: x from 0.5 to 0.8 is our choice.
mesh:
  rectangle: {size: [1, 1], cells: [60, 60], pattern: crossed}
material:
  elasticity: {young: 100, poisson: 0.252}
  plasticity: {yield_stress: 1, criterion: frobenius, kinematic_hardening: 100}
  fracture: {toughness: 1, epsilon: 0.15}
boundary_conditions:
  - {where: top, displacement: [0, 0]}
  - {where: left, displacement: {normal: 0}}
  - {name: indenter, where: {y: 0, x: [0.5, 0.8]}, displacement: [0, t]}
time: {end: 2, step: 0.05}
