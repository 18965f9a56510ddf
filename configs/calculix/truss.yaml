# First yield in any of the 21 bars of a truss, by CalculiX (Debian and Ubuntu: calculix-ccx).
name: calculix-truss
variables:
  A_bottom: {distribution: lognormal, mean: 900, cov: 0.05}   # areas of the bars, mm^2
  A_top: {distribution: lognormal, mean: 1100, cov: 0.05}
  A_post: {distribution: lognormal, mean: 400, cov: 0.05}
  A_brace: {distribution: lognormal, mean: 660, cov: 0.05}
  P1: {distribution: lognormal, mean: 100000, cov: 0.20}      # loads on the bottom chord, N
  P2: {distribution: lognormal, mean: 100000, cov: 0.20}
  P3: {distribution: lognormal, mean: 100000, cov: 0.20}
  W: {distribution: normal, mean: 0, std: 30000}              # wind from either side, N
  fy: {distribution: lognormal, mean: 340, cov: 0.07}         # yield stress, MPa
limit_state:
  command: [ccx, truss]
  templates: [truss.inp]
  inputs: [A_bottom, A_top, A_post, A_brace, P1, P2, P3, W]   # the solver never sees fy
  outputs:
    # A row is: element, integration point, sxx, ... The first point of each bar is enough.
    stress: {file: truss.dat, regex: '^ +\d+ +1 +(\S+)', all: true}
  expression: fy - max(abs(stress))
  timeout: 60
