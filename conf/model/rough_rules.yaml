# @package _global_
defaults:
  - override /features: dwt_stats

model:
  _target_: glasswave.models.rough.rough_rules.RoughRules
  name: rough_rules
  method: dynamic  # or minimal (all minimal rules), or lem2
  max_rules: 200
  max_conditions: 4  # not for lem2, whose rules are as long as they need to be
  shortening: 1.0  # a rule loses conditions while it stays right on this share of its matches
  redundant_cuts: 100
  scaling: redundant  # or dynamic: keep only the best dynamic reduct of the cuts
  subtables: 8
