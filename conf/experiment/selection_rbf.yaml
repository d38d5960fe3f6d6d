# @package _global_
# Table 1: the RBF network, from orthogonal least squares alone.
defaults:
  - shared/selection
  - override /model: rbf

model:  # the head and its options
  overlap: 1  # the width is the mean distance to the nearest other centre
trainer:  # where training departs from trainer/default.yaml
  max_epochs: 0  # no tuning
  validation_share: 0  # no early stopping
