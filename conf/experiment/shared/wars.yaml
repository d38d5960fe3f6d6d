# @package _global_
# Szczuka and Wojdyłło's setting: one 2.5 s window a person, noisy copies that balance the classes, no early stopping.
defaults:
  - override /data: manifest
  - override /features: dwt_coeffs

data:
  window_s: 2.5
  max_windows: 1
augment:
  copies: 10
  balance: true
  noise: 0.1
trainer:
  optimizer: gd
  lr: 0.1
  max_epochs: 15
  validation_share: 0
hydra:
  sweeper:
    params:
      protocol.name: shared_copies,grouped
