# A rod in tension, with a resistance that is correlated with its load. Failure is g <= 0.
name: tie-rod
variables:
  R: {distribution: lognormal, mean: 300, cov: 0.10}  # resistance, kN
  S: {distribution: gumbel, mean: 150, std: 20}       # load, kN
  t: {distribution: uniform, lower: 0.9, upper: 1.1}  # thickness over its nominal value
  K: 1.5
correlation: [[R, S, 0.3]]
limit_state:
  expression: K * t * R - S
