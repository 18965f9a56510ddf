# A bridge hanger whose traffic load is monitored. Update `traffic`, and the next run follows.
name: hanger
variables:
  resistance: {distribution: lognormal, mean: 1050, cov: 0.08}  # kN
  dead: {distribution: normal, mean: 300, cov: 0.06}            # kN
  traffic: {distribution: gumbel, mean: 250, cov: 0.15}         # yearly maximum, kN
limit_state:
  expression: resistance - dead - traffic
target_beta: 3.8
reuse: true
