# @package _global_
defaults:
  - override /features: clinical

model:  # the head and its options
  _target_: glasswave.models.gmdh.head.GMDH
  name: gmdh
  growth: layers  # or random_pairs
  fit: least_squares  # or projection, the paper's iterative rule
  criterion: whole  # the error on both halves; or validation, on the unseen half alone
  width: 16  # the neurons kept in a layer; F in the paper
  skip: true  # features may enter any layer; with width 1 this gives a chain
  max_layers: 8  # the most layers, or rounds of 32 random pairs
  max_polynomials: 8  # the most neurons for each output
  max_inputs: 256  # of more features, only this many of the most discerning are paired
  min_gain: 0.0005  # the fall in the criterion that a further layer, or a random pair, must bring
  max_failures: 7  # random_pairs ends after this many failed pairs in a row
  chi: 1.9  # the rate of the projection rule
  delta: 0.015  # the projection rule stops once the unseen half's error falls by less

trainer:  # where training departs from trainer/default.yaml
  lr: 0.003  # the first learning rate of adam and gd
