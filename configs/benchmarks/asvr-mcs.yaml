# ASVR-MCS on the first three examples of its paper, with the paper's figures (Tables 1, 2 and 4).
studies: [four_branch, tangent_disjoint, portal_frame]
methods: [asvr-mcs]
seeds: 10
published:
  four_branch:
    asvr-mcs: {calls: 54.3, pf: 2.173e-3, scatter: 5.7%}
  tangent_disjoint:
    asvr-mcs: {calls: 188, pf: 0.4080, scatter: 6.56%}
  portal_frame:
    asvr-mcs: {calls: 89.9, pf: 3.267e-3, scatter: 3.55%}
