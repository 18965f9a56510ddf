# SBALQ on the first three examples of its paper, with the paper's figures (Tables 2, 4 and 6).
studies: [four_branch_rare, oscillator, rc_section]
methods: [sbalq, {name: sbalq, label: sbalq-4, batch_size: 4}]
seeds: 10
published:
  four_branch_rare:
    sbalq: {calls: 41.15, iterations: 32.15, pf: 3.03e-9, scatter: 1.31%}
    sbalq-4: {calls: 57.0, iterations: 12.75, pf: 3.02e-9, scatter: 0.80%}
  oscillator:
    sbalq: {calls: 31.45, iterations: 22.45, pf: 4.03e-8, scatter: 1.72%}
    sbalq-4: {calls: 40.0, iterations: 8.5, pf: 4.05e-8, scatter: 1.40%}
  rc_section:
    sbalq: {calls: 23.6, iterations: 14.6, pf: 1.58e-8, scatter: 2.35%}
    sbalq-4: {calls: 38.6, iterations: 8.15, pf: 1.57e-8, scatter: 1.50%}
