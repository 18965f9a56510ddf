# AK-MCS as the ASVR-MCS paper runs it, with that paper's design and stop (Tables 1, 2 and 4).
studies: [four_branch, tangent_disjoint, portal_frame]
methods:
  - name: ak-mcs
    label: ak-mcs-stability
    design: {size: 15}
    stop: {name: stability, await_interval: false}
    max_calls: 210
seeds: 10
published:
  four_branch:
    ak-mcs-stability: {calls: 41.9, pf: 2.203e-3, scatter: 4.87%}
  tangent_disjoint:
    ak-mcs-stability: {calls: 81.5, pf: 0.5038, scatter: 22.44%}
  portal_frame:
    ak-mcs-stability: {calls: 138.6, pf: 3.125e-3, scatter: 27.76%}
