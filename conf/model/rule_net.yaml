# @package _global_
defaults:
  - override /features: clinical

model:
  _target_: glasswave.models.rule_net.head.RuleNet
  name: rule_net
  max_rules: 20
  max_conditions: 3
  swaps: 10  # times that the weakest rule gives way to a new one, once all are there
  min_gain: 0.0005  # the fall in loss that a further rule must promise
  condition_gain: 0.0  # by what share a further condition must raise its rule's gain
  softness: 0.3  # first width of a cut, in standard deviations within classes
  jitter: 0.55  # noise on the tested values in training, in standard deviations within classes
  l2: 0.00003

trainer:
  lr: 0.035
  lr_decay: 0.8
  min_epochs: 10  # the rate must fall before the jitter averages out
  max_epochs: 14
