# @package _global_
defaults:
  - override /features: clinical

model:
  _target_: glasswave.models.gmdh.head.GMDH
  name: gmdh
  growth: layers  # or random_pairs
  fit: least_squares  # or projection (eq. 8)
  criterion: whole  # the error on both halves (eq. 2); or validation, on the unseen half alone
  width: 16  # F: neurons kept in a layer
  skip: true  # features may enter any layer; with width 1 this gives a chain
  max_layers: 8  # or rounds of 32 random pairs
  max_polynomials: 8  # for each output
  max_inputs: 256
  min_gain: 0.0005  # Δ of eq. 3
  max_failures: 7  # in a row, of random_pairs
  chi: 1.9  # the rate of the projection rule
  delta: 0.015  # its stop (eq. 7)

trainer:
  lr: 0.003
