# Four triaxial tests of a limestone, in N and mm, at 0, 5, 10 and 20 MPa (Walton and others, 2017).
# Each core weakens evenly, from the envelope of the peaks to that of the last stresses.
mesh: {file: ../meshes/triaxial_series.geo}
plane: axisymmetric
material:
  elasticity: {young: 25000, poisson: 0.25}
  plasticity:
    criterion: mohr_coulomb
    cohesion: 19.86
    friction_angle: 30.27
    residual_cohesion: 3.86
    residual_friction_angle: 41.8
    dilation_angle: 10
  fracture: {toughness: 40, length: 250, weakens: strength}
initial_stress:
  xx: &stress -5*floor(2^floor((y + 10)/120)/2)
  yy: *stress
  zz: *stress
boundary_conditions:
  - {where: bases, displacement: {y: 0}, intact: false}
  - {where: jackets, pressure: 5*floor(2^floor((y + 10)/120)/2)}
  - {name: core_0, where: {y: 100}, displacement: {y: -t}, intact: false}
  - {name: core_5, where: {y: 220}, displacement: {y: -t}, intact: false}
  - {name: core_10, where: {y: 340}, displacement: {y: -t}, intact: false}
  - {name: core_20, where: {y: 460}, displacement: {y: -t}, intact: false}
time: {end: 3, step: 0.02}
