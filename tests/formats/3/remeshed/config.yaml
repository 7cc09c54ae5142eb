mesh:
  rectangle:
    size: [1.0, 1.0]
    cells: [2, 2]
    cell: triangle
    pattern: crossed
  scale: 1.0
  parameters: {}
  adapt: false
  remesh: {size: 0.3}
plane: strain
strain: large
degree: 2
material:
  elasticity: {young: 100.0, poisson: 0.3}
  plasticity: {yield_stress: 1.0, criterion: von_mises, kinematic_hardening: 0.0, 
      isotropic_hardening: 2.0, viscosity: 0.0, degraded: false}
regions: []
cracks: []
boundary_conditions:
- where: left
  displacement: {normal: 0.0}
  intact: false
  name: left
- where: bottom
  displacement: {normal: 0.0}
  intact: false
  name: bottom
- where: right
  displacement: {x: t}
  intact: false
  name: right
rigid_bodies: []
time:
  end: 0.4
  step: 0.2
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
