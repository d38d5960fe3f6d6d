# @package _global_
defaults:
  - override /features: clinical_plus

model:  # the head and its options
  _target_: glasswave.models.rough.rule_neuron.RuleNeuron
  name: rule_neuron
  inputs: rules  # or cuts: a neuron on every cut, without rules
  max_features: 16  # the most features searched for cuts; more are preselected, and null searches all
  max_rules: 20  # the most rules kept
  max_conditions: 3  # the most conditions in a rule
  shortening: 0.9  # a rule loses conditions while it stays right on this share of its matches
  redundant_cuts: 100  # runners-up that join the greedily chosen cuts
  scaling: redundant  # or dynamic: keep only the best dynamic reduct of the cuts
  subtables: 8  # random parts of the training fold, which give the rules and their stability
  softness: 0.5  # first width of a cut, against the spread of the cases around it; 0 keeps rules crisp
  signed: false  # let a rule count against its own class, as the paper does
  activation: sigmoid  # or tanh
  tolerance: null  # abstain unless an output comes this close to 1; the paper has 0.15
  l2: 0.0003  # penalty on the squared weights and log widths

trainer:  # where training departs from trainer/default.yaml
  min_epochs: 3  # a few validation subjects often favour the untuned vote by luck
