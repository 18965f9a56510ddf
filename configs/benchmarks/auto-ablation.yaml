# Quick problems on which the interval of auto is at risk. Each safeguard is switched off in turn.
studies:
  - four_branch
  - portal_frame
  - truss_23_bar
  - tangent_disjoint
  - three_modes
  - step
  - ripple
  - pass_or_fail
  - slab_punching
  - strip_footing
  - layered_slope
  - quarter_car
  - four_bar_linkage
  - floor_resonance
  - wind_tower
methods: [{name: auto, max_calls: 100, surrogate: {per_component: false}}]
seeds: 3
