# @package _global_
defaults:
  - override /features: clinical

model:  # the head and its options
  _target_: glasswave.models.rule_net.head.RuleNet
  name: rule_net
  max_rules: 20  # the most rules kept
  max_conditions: 3  # the most conditions in a rule
  swaps: 10  # how often a new rule replaces the weakest, once there are max_rules
  min_gain: 0.0005  # the fall in loss that a further rule must be expected to bring
  condition_gain: 0.0  # by what share a further condition must raise its rule's gain
  softness: 0.3  # first width of a cut, in standard deviations within classes
  jitter: 0.55  # noise on the tested values in training, in standard deviations within classes
  l2: 0.00003  # penalty on the squared weights

trainer:  # where training departs from trainer/default.yaml
  lr: 0.035  # the first learning rate of adam and gd
  lr_decay: 0.8  # the rate's factor from one epoch of tuning to the next
  min_epochs: 10  # the rate must fall before the jitter averages out
  max_epochs: 14  # the most epochs of tuning, once the model has stopped growing
