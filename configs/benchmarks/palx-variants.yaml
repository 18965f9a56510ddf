# What the trees and the trend each add: trees alone as printed, and the trend alone.
# palx.yaml has both together.
studies: [four_branch_rare, hydrogen_tank]
methods:
  - {name: palx, label: palx-trees, surrogate: {name: xgboost, trend: none}, max_calls: 70}
  - {name: palx, label: palx-trend, surrogate: {name: xgboost, trees: 0}, max_calls: 100}
seeds: 5
published:
  four_branch_rare:
    palx-trees: {calls: 35.1, iterations: 24.1, pf: 3.03e-9, scatter: 3.07%}
  hydrogen_tank:
    palx-trees: {calls: 50.2, iterations: 39.2, scatter: 2.72%}
