# The tip deflection of a steel cantilever, by CalculiX (Debian and Ubuntu: calculix-ccx).
# Beam theory gives 4 P L^3 / (E b h^3), which is lognormal, so Pf has a closed form.
name: calculix-beam
variables:
  P: {distribution: lognormal, mean: 2000, cov: 0.20}    # tip load, N
  E: {distribution: lognormal, mean: 210000, cov: 0.05}  # Young's modulus, MPa
  h: {distribution: lognormal, mean: 100, cov: 0.02}     # depth, mm
  b: 50                                                  # width, mm
limit_state:
  command: [ccx, beam]
  templates: [beam.inp]
  outputs:
    tip: {file: beam.dat, regex: '^ +41 +\S+ +(\S+)'}    # node 41, second displacement
  expression: 12 - abs(tip)
  timeout: 60
