# The paper's bar in traction.
# bar_perfect_cracks without backtracking. Its strength, 1.498, is below its yield stress, so it
# cracks at t = 0.65 and never yields. The paper's figure differs: see bar_perfect_single_sweep.
mesh:
  interval: {size: 10, cells: 667}
material:
  elasticity: {young: 4}
  plasticity: {yield_stress: 1.5}
  fracture: {toughness: 1, epsilon: 0.094}
boundary_conditions:
  - {where: left, displacement: 0}
  - {where: right, displacement: 10*t}
time: {end: 4, step: 0.025}
solver: {backtracking: false}
