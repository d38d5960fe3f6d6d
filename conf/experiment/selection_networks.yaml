# @package _global_
# Table 1: the two networks that learn step by step, on A against E. selection_rbf has the third.
defaults:
  - shared/selection
  - override /model: mlp

model:  # the head and its options
  l2: 0  # no penalty
trainer:  # where training departs from trainer/default.yaml
  optimizer: gd  # gradient descent, as for the paper's perceptron
  momentum: 0  # the paper names none
  loss: squared  # the error of standard back-propagation
hydra:
  sweeper:
    params:
      model: mlp,ltfc
