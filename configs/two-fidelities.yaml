# A beam-column (N, mm), with and without the moment that its own deflection adds.
name: two-fidelities
variables:
  fy: {distribution: lognormal, mean: 380, cov: 0.07}  # yield stress
  N: {distribution: normal, mean: 5e5, cov: 0.10}      # axial force
  M: {distribution: gumbel, mean: 5e7, cov: 0.20}      # first-order moment
  A: 7810        # area
  W: 5.7e5       # section modulus
  Ncr: 3.3e6     # buckling load
limit_state:
  expression: fy - N / A - M / W / (1 - N / Ncr)
low_fidelity:
  expression: fy - N / A - M / W
  cost: 0.1
target_beta: 3.3
