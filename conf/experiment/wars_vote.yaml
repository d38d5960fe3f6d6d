# @package _global_
# Tables 2 and 3: shortened dynamic rules that vote.
defaults:
  - shared/wars
  - override /model: rough_rules

model:  # the head and its options
  method: dynamic  # the rules of random subtables
  shortening: 0.6  # a rule loses conditions while it stays right on this share of its matches
  max_conditions: 1  # as the paper's shortened rules have
  max_rules: 16  # the most that the paper had
  choice: covering  # so that wars_rules_neuron has the same rules
trainer:  # where training departs from trainer/default.yaml
  max_epochs: 0  # no tuning
hydra:
  sweeper:
    params:
      augment.noise: 0.1,0.2
