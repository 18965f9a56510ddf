# A steel cantilever that fails if it yields or sags too far. One call gives both components.
name: cantilever
variables:
  load: {distribution: lognormal, mean: 10, cov: 0.15}       # at the tip, kN
  strength: {distribution: lognormal, mean: 355, cov: 0.07}  # MPa
  modulus: {distribution: lognormal, mean: 210, cov: 0.04}   # GPa
  length: 2000                                               # mm
  width: 60                                                  # mm
  depth: 120                                                 # mm
limit_state:
  python: cantilever.py:margins
  system: series
batch_size: 4
