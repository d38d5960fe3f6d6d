# @package _global_
defaults:
  - override /features: dwt_stats

model:
  _target_: glasswave.models.neural.mlp.MLP
  name: mlp
  hidden: [16]  # units in each hidden layer; [] is a single neuron
  activation: tanh  # or sigmoid
  l2: 0.0005

trainer:
  lr: 0.02
