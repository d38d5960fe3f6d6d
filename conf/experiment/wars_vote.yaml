# @package _global_
# Tables 2 and 3: shortened dynamic rules that vote.
defaults:
  - shared/wars
  - override /model: rough_rules

model:
  method: dynamic
  shortening: 0.6
trainer:
  max_epochs: 0
hydra:
  sweeper:
    params:
      augment.noise: 0.1,0.2
