name: degrading-member
description: A corroding member under each year's largest load, over a life of 50 years.

variables:
  R0: {distribution: lognormal, quantiles: {0.05: 420}, cov: 8%, unit: kN, description: Capacity when new}
  rate: {distribution: lognormal, mean: 0.03, cov: 30%, description: Loss per root year}
  onset: {distribution: triangular, lower: 5, mode: 12, upper: 25, unit: a, description: Life of the coating}
  S: {distribution: gumbel, mean: 150, std: 18, size: 50, unit: kN, description: Each year's largest load}
  t:
    unit: a
    value: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25,
            26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44,
            45, 46, 47, 48, 49, 50]

# The model never sees the loads, so they cost no calls. The member fails if it does in any year.
limit_state:
  python: degrading-member.py:capacity
  outputs:
    R: {unit: kN, description: Capacity in each year}
  expression: R - S
