# @package _global_
# Szczuka and Wojdyłło's setting: one 2.5 s window a person, noisy copies that balance the classes, no early stopping.
defaults:
  - override /data: manifest
  - override /features: dwt_coeffs

data:  # where the data departs from its defaults
  window_s: 2.5  # seconds in a window
  max_windows: 1  # from the start of each recording
features:  # where the features depart from their defaults
  usable_hz: null  # all of the paper's measures
augment:  # copies of training windows
  copies: 10  # of each window
  balance: true  # copy the smaller classes until all are equal
  noise: 0.1  # as a share of the signal's standard deviation
trainer:  # where training departs from trainer/default.yaml
  optimizer: gd  # gradient descent with momentum and an adaptive rate
  loss: squared  # of the output
  lr: 0.1  # the first learning rate of adam and gd
  max_epochs: 15  # of tuning, once the model has stopped growing
  validation_share: 0  # no early stopping
hydra:
  sweeper:
    params:
      protocol.name: shared_copies,grouped
