# @package _global_
# Table 2: the rules of one attribute at a time.
defaults:
  - shared/selection
  - override /model: rough_rules

features:
  select: [max of D4]
model:
  redundant_cuts: 0
  method: minimal
trainer:
  max_epochs: 0
  validation_share: 0
hydra:
  sweeper:
    params:
      features.select: >-
        ['max of D2'],['min of D2'],['std of D2'],['min of D3'],['max of D3'],['std of D3'],['min of D4'],['max of D4'],['min of A4'],['max of A4'],['std of A4']
