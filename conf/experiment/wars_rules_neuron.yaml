# @package _global_
# Tables 2 and 3: the rules of wars_vote, with the weights that a neuron learns.
defaults:
  - shared/wars
  - override /model: rule_neuron

model:  # the head and its options
  shortening: 0.6  # a rule loses conditions while it stays right on this share of its matches
  max_conditions: 1  # as the paper's shortened rules have
  max_rules: 16  # the most that the paper had
  max_features: null  # all are searched for cuts
  softness: 0  # crisp conditions, whose cuts stay where they were found
  signed: true  # a weight may fall below 0
hydra:
  sweeper:
    params:
      augment.noise: 0.1,0.2
