# @package _global_
# Tables 2 and 3: a neuron on crisp, shortened rules.
defaults:
  - shared/wars
  - override /model: rule_neuron

model:
  shortening: 0.6
  max_rules: 16
  softness: 0
hydra:
  sweeper:
    params:
      augment.noise: 0.1,0.2
