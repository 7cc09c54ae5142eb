# A real tensile test of 304L stainless steel (Sandia National Laboratories), in N and mm.
# Its rows up to the peak are the material. The rest of the curve, with the neck, is predicted.
mesh:
  file: ../meshes/tensile_bar.geo
  parameters: {neck: 3.1718, grip: 3.1782, height: 15.875, across: 10}
plane: axisymmetric
strain: large
material:
  elasticity: {young: 200000, poisson: 0.27}
  plasticity:
    criterion: von_mises
    yield_stress: {table: steel_304l.csv, columns: [Strain, Stress], engineering: true}
boundary_conditions:
  - {where: bottom, displacement: {y: 0}}
  - {where: top, displacement: {y: t}}
probes:
  - {name: gauge, from: [0, 0], to: [0, 9.525]}
measurements:
  - file: steel_304l.csv
    columns: [Strain, Stress]
    x: opening_gauge / 9.525
    y: force_top_y / (pi * 3.175^2)
time: [{end: 0.1, step: 0.02}, {end: 13, step: 0.1}]
stop: {force_falls_to: 0.8}
