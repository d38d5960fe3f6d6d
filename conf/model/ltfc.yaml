# @package _global_
defaults:
  - override /features: dwt_stats

model:
  _target_: glasswave.models.neural.ltfc.LTFC
  name: ltfc
  rounds: 10  # epochs in which units are inserted and removed
  max_units: 40
  l2: 0.02
