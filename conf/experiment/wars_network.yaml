# @package _global_
# Table 1: the 55-1 network, by both optimisers.
defaults:
  - shared/wars
  - override /model: mlp

model:
  hidden: [55]
  activation: sigmoid
hydra:
  sweeper:
    params:
      trainer.optimizer: lm,gd
