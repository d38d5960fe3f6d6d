# @package _global_
# Table 3: all minimal rules, and LEM2.
defaults:
  - shared/selection
  - override /model: rough_rules

data:
  task: A-BCD-E
model:
  redundant_cuts: 0
  method: lem2
  max_rules: 20000
  max_conditions: 5
trainer:
  max_epochs: 0
  validation_share: 0
hydra:
  sweeper:
    params:
      model.method: minimal,lem2
