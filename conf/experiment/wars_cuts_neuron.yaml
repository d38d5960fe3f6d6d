# @package _global_
# Tables 2 and 3: a neuron on the cuts themselves.
defaults:
  - shared/wars
  - override /model: rule_neuron

model:
  inputs: cuts
  softness: 0
hydra:
  sweeper:
    params:
      augment.noise: 0.1,0.2
