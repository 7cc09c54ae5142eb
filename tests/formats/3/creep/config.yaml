mesh:
  rectangle:
    size: [2.0, 1.0]
    cells: [3, 2]
    cell: triangle
    pattern: right
  scale: 1.0
  parameters: {}
  adapt: false
plane: strain
degree: 1
material:
  elasticity: {young: 10.0, poisson: 0.25}
  plasticity: {yield_stress: 1.0, criterion: frobenius, kinematic_hardening: 100.0, 
      isotropic_hardening: 0.0, viscosity: 0.0, degraded: false}
  fracture: {toughness: 1.0, length: 1.5, residual_stiffness: 1e-06, model: AT2, split: none, 
      weakens: stiffness}
  creep:
  - {viscosity: 20.0}
  - {prefactor: 0.01, exponent: 3.0}
regions: []
cracks: []
boundary_conditions:
- where: left
  displacement: [0.0, 0.0]
  name: left
  intact: true
- where: right
  displacement: [t, 0.0]
  name: right
  intact: true
time:
  end: 0.6
  step: 0.3
  intervals: []
probes: []
measurements: []
stop: {}
solver:
  scheme: accelerated
  backtracking: auto
  stability: false
  tolerance: 1e-06
  max_iterations: 10000
  accept_unconverged: false
  max_cuts: 5
  petsc:
    u: {}
    p: {}
    v: {}
output: {every: 1, checkpoint_seconds: 30.0}
