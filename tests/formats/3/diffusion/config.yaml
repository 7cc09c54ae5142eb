mesh:
  rectangle:
    size: [1.0, 1.0]
    cells: [2, 2]
    cell: quadrilateral
  scale: 1.0
  parameters: {}
  adapt: false
  remesh: false
plane: strain
strain: small
degree: 1
material:
  elasticity: {young: 100.0, poisson: 0.25, thermal_expansion: 0.001}
  heat: {conductivity: 1.0, capacity: 2.0, source: 0.0, dissipation: 0.0}
  pores: {mobility: 0.002, biot_coefficient: 1.0, fluid_density: 0.0}
regions: []
cracks: []
boundary_conditions:
- where: bottom
  displacement: [0.0, 0.0]
  temperature: 1 - t
  name: bottom
  intact: true
- where: top
  displacement: {y: 0.01*t}
  heat_flux: 1.0
  pore_pressure: 0.0
  name: top
  intact: true
rigid_bodies: []
initial_temperature: steady
time:
  end: 0.2
  step: 0.1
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
