# A ply of carbon and epoxy, in N and mm, is pulled at 60° to its fibres. The crack leaves its notch
# along the fibres, as a crack across them would cost ten times as much.
mesh:
  rectangle: {size: [10, 12], cells: [70, 84], cell: quadrilateral}
plane: stress
material:
  elasticity: {young: [140e3, 10e3, 10e3], poisson: [0.3, 0.3, 0.4], shear: [5e3, 5e3, 3.5e3]}
  axes: {angle: 30}
  fracture: {model: AT1, toughness: 0.3, length: 0.3, toughness_ratio: 10}
cracks:
  - {from: [0, 4], to: [3, 4]}
boundary_conditions:
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: [0, t]}
time: {end: 0.06, step: 0.002}
solver: {backtracking: false}
