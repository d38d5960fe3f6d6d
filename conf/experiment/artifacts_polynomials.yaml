# @package _global_
# The comparison's polynomial networks, by both fits and without tuning.
defaults:
  - shared/artifacts
  - override /model: gmdh

model:  # the head and its options
  growth: random_pairs  # after the first layer, join neurons at random
  width: 240  # neurons kept in the first layer
  max_polynomials: 15  # for each output
  max_layers: 20  # the first layer, then rounds of 32 random pairs
  min_gain: 0  # any gain over both parents is a success
trainer:  # where training departs from trainer/default.yaml
  max_epochs: 0  # no tuning
  validation_share: 0  # no early stopping
hydra:
  sweeper:
    params:
      model.fit: least_squares,projection
