# auto on problems built to mislead a surrogate.
studies:
  - even_odds
  - one_in_a_trillion
  - two_sided
  - three_modes
  - cliff
  - corner
  - step
  - plateau
  - pass_or_fail
  - sphere
  - island
  - waves
  - ripple
  - correlated
  - bounded
  - extremes
  - unused_inputs
  - saddle_50
  - oblique_50
  - paraboloid_100
  - lognormal_sum_100
methods: [auto]
seeds: 10
