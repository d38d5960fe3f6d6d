# @package _global_
# Table 1: three networks on A against E.
defaults:
  - shared/selection
  - override /model: mlp

hydra:
  sweeper:
    params:
      model: mlp,rbf,ltfc
