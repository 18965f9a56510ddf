# Quick problems on which the interval of auto is at risk. Each safeguard is switched off in turn.
studies:
  - four_branch
  - portal_frame
  - oscillator
  - truss_23_bar
  - tangent_disjoint
  - three_modes
  - cliff
  - step
  - ripple
  - pass_or_fail
  - steel_column
  - slab_punching
  - strip_footing
  - corroded_pipe_burst
  - layered_slope
  - quarter_car
  - four_bar_linkage
  - floor_resonance
  - notched_plate_mesh_noise
  - himmelblau
methods: [{name: auto, max_calls: 100, surrogate: {per_component: false}}]
seeds: 3
