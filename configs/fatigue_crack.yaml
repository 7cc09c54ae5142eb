# The notched plate of `sent`, in kN and mm, is pulled again and again, far below the load that would
# break it at once. `t` counts the cycles. A crack starts after 9,000, and parts the plate after 47,000.
# The report draws its length against the cycles, and its rate of growth.
mesh:
  file: ../meshes/notched_plate.geo
  parameters: {fine: 0.01}
material:
  elasticity: {young: 210, poisson: 0.3}
  fracture: {model: AT1, toughness: 0.0027, length: 0.02, fatigue: {threshold: 1}}
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: {y: 0.0012}}
cycling: {ratio: 0.1}
time: {end: 50000, step: 1000}
output: {every: 4}
