# @package _global_
# A chain of polynomials for one patient against one control, by both fits and without tuning.
defaults:
  - shared/pair
  - override /model: gmdh

model:  # the head and its options
  width: 1  # F: one neuron in each layer
trainer:  # where training departs from trainer/default.yaml
  max_epochs: 0  # no tuning
hydra:
  sweeper:
    params:
      model.fit: least_squares,projection
