# @package _global_
# The feed-forward network for one patient against one control.
defaults:
  - shared/pair
  - override /model: mlp

features:  # where the features depart from their defaults
  pca: 8  # principal components
model:  # the head and its options
  hidden: [2]  # units in the one hidden layer
  activation: sigmoid  # of the hidden units
  l2: 0  # no penalty on the weights
trainer:  # where training departs from trainer/default.yaml
  optimizer: lm  # Levenberg–Marquardt
  max_epochs: 15  # of tuning
