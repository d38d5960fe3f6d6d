# @package _global_
defaults:
  - override /features: dwt_stats

model:
  _target_: glasswave.models.rough.rule_neuron.RuleNeuron
  name: rule_neuron
  inputs: rules  # or cuts: a neuron on every cut, without rules
  max_rules: 20
  max_conditions: 3
  shortening: 0.9  # a rule loses conditions while it stays right on this share of its matches
  redundant_cuts: 100
  scaling: redundant  # or dynamic: keep only the best dynamic reduct of the cuts
  subtables: 8
  softness: 0.5  # first width of a cut, against the spread of the cases around it; 0 keeps rules crisp
  activation: sigmoid  # or tanh
  tolerance: null  # abstain unless an output comes this close to 1; the paper has 0.15
  l2: 0.0003
