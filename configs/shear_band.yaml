# A block of titanium alloy, in N, mm, s and K, is squeezed by an eighth in 1.25 ms between rough platens.
# Its flow heats it, and the heat softens it. So the flow gathers in a cross of hot bands, and the force
# falls though the metal hardens.
mesh:
  rectangle: {size: [2, 2.4], cells: [40, 48], cell: quadrilateral}
strain: large
material:
  elasticity: {young: 114000, poisson: 0.34, thermal_expansion: 9e-6}
  plasticity:
    criterion: von_mises
    yield_stress: (900 + 200*p^0.4)*exp(-(T - 293)/600)
  heat: {conductivity: 7, capacity: 2.4, dissipation: 0.9}
initial_temperature: 293
boundary_conditions:
  - {where: bottom, displacement: [0, 0], temperature: 293}
  - {where: top, displacement: [0, -240*t], temperature: 293}
probes:
  - {name: centre, point: [1, 1.2]}
  - {name: side, point: [0, 1.2]}
time: {end: 0.00125, step: 0.000025}
