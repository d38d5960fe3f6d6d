# @package _global_
# The conclusion's test: the perceptron of Table 1 on one attribute.
defaults:
  - shared/selection
  - override /model: mlp

features:  # where the features depart from their defaults
  select: [max of D4]  # the one attribute
model:  # the head and its options
  l2: 0  # no penalty
trainer:  # where training departs from trainer/default.yaml
  optimizer: gd  # gradient descent, as in the paper
  momentum: 0  # the paper names none
  loss: squared  # the error of standard back-propagation
