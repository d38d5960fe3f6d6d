# @package _global_
# The comparison's polynomial networks, by both fits and without tuning.
defaults:
  - shared/artifacts
  - override /model: gmdh

model:
  growth: random_pairs
  width: 240
  max_polynomials: 15
  max_layers: 20
trainer:
  max_epochs: 0
  validation_share: 0
hydra:
  sweeper:
    params:
      model.fit: least_squares,projection
