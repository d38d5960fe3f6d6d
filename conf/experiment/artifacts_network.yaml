# @package _global_
# The comparison's feed-forward network, on principal components.
defaults:
  - shared/artifacts
  - override /model: mlp

features:
  pca: 8  # two thirds of the features, as in the paper
model:
  hidden: [10]
  activation: sigmoid
  l2: 0
trainer:
  optimizer: lm
  max_epochs: 15
  refit: false
