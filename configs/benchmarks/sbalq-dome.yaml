# SBALQ on the dome of its paper, with the paper's figures (Table 8).
studies: [dome_120_bar]
methods: [sbalq, {name: sbalq, label: sbalq-4, batch_size: 4}]
seeds: 5
published:
  dome_120_bar:
    sbalq: {calls: 46.05, iterations: 37.05, pf: 1.82e-7, scatter: 3.39%}
    sbalq-4: {calls: 74.8, iterations: 17.2, pf: 1.85e-7, scatter: 5.09%}
