# @package _global_
defaults:
  - override /features: dwt_stats

model:  # the head and its options
  _target_: glasswave.models.rough.rough_rules.RoughRules
  name: rough_rules
  method: dynamic  # or minimal (all minimal rules), or lem2
  max_rules: 200  # the most rules kept
  choice: strongest  # keep the strongest rules of each class in turn; or covering, as rule_neuron chooses
  max_conditions: 4  # the most conditions in a rule; not for lem2, whose rules are as long as they need to be
  shortening: 1.0  # a rule loses conditions while it stays right on this share of its matches
  redundant_cuts: 100  # runners-up that join the greedily chosen cuts
  scaling: redundant  # or dynamic: keep only the best dynamic reduct of the cuts
  subtables: 8  # random parts of the training fold, which give the rules and their stability
