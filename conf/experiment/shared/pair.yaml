# @package _global_
# Schetinin and Schult's first study: 8 s of one patient and of one control, whose halves train and test.
# The manifest gives both recordings of a pair the same subject.
defaults:
  - override /data: manifest
  - override /features: four_bands

data:  # where the data departs from its defaults
  window_s: 0.5  # seconds in a window
  step_s: 0.25  # from one window's start to the next
  max_windows: 31  # the first 8 s
features:  # where the features depart from their defaults
  usable_hz: null  # all of the paper's measures
  log: false  # raw power, without logarithms
protocol:  # how the windows are split into training and test folds
  name: within_subject  # in time, inside each pair
  folds: 2  # a pair's second fold trains on the first 15 windows, as the paper does
trainer:  # where training departs from trainer/default.yaml
  validation_share: 0  # no early stopping
