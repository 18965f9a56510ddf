# auto on two stand-ins whose main way to fail is hidden behind a milder one, with g as one scalar.
studies: [rc_frame, wind_tower]
methods: [{name: auto, surrogate: {per_component: false}}]
seeds: 5
