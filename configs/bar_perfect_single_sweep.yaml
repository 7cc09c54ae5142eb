# The paper's bar in traction.
# bar_perfect_cracks with one sweep of alternate minimisation a step, and no backtracking.
# These steps are NOT converged. They give the paper's figure: yield near t = 0.5, a crack near 3.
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
solver: {scheme: alternate, max_iterations: 1, accept_unconverged: true, backtracking: false}
