# Does SBALQ need its Gaussian process? One study has a known Pf, and one is a file.
name: sbalq-variants
studies: [oscillator, ../tie-rod.yaml]
methods: [auto, sbalq, {name: sbalq, label: sbalq-elm, surrogate: {name: elm}}]
seeds: 10
