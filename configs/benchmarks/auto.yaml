# auto, with g as one scalar, beside the fewest mean calls that any of the five papers publishes
# with an error under 5%.
studies:
  - four_branch_rare
  - four_branch
  - portal_frame
  - oscillator
  - rc_section
  - dome_120_bar
  - truss_23_bar
  - cantilever_tube
  - sine_2d
  - quadratic_6d
  - tangent_disjoint
methods:
  - {name: auto, surrogate: {per_component: false}}
  - {name: auto, label: auto-4, batch_size: 4, surrogate: {per_component: false}}
seeds: 10
published:
  four_branch_rare: {auto: {calls: 35.1}}
  four_branch: {auto: {calls: 41.9}}
  portal_frame: {auto: {calls: 89.9}}
  oscillator: {auto: {calls: 29.1}}
  rc_section: {auto: {calls: 23.6}}
  dome_120_bar: {auto: {calls: 39.45}}
  truss_23_bar: {auto: {calls: 159}}
  cantilever_tube: {auto: {calls: 31}}
  sine_2d: {auto: {calls: 25.9}}
  quadratic_6d: {auto: {calls: 39}}
  tangent_disjoint: {auto: {calls: 115.8}}
