# ACELM-PMC with its other screening rule, and as printed: one weight range, the members' own
# spread, and a stop on min U alone. The paper gives no range; +-1 is the usual one.
studies: [sine_2d, cantilever_tube]
methods:
  - {name: acelm-pmc, label: acelm-fixed-size, max_calls: 60, surrogate: {screening: fixed-size}}
  - name: acelm-pmc
    label: acelm-printed
    max_calls: 60
    surrogate: {weight_range: 1, calibrate: false}
    stop: min-u
seeds: 3
