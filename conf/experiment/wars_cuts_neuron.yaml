# @package _global_
# Tables 2 and 3: a neuron on the cuts themselves.
defaults:
  - shared/wars
  - override /model: rule_neuron

model:  # the head and its options
  inputs: cuts  # every cut is an input, without rules
  max_features: null  # all are searched for cuts
  softness: 0  # crisp conditions, whose cuts stay where they were found
hydra:
  sweeper:
    params:
      augment.noise: 0.1,0.2
