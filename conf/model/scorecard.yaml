# @package _global_
defaults:
  - override /features: clinical_plus

model:  # the head and its options
  _target_: glasswave.models.scorecard.head.Scorecard
  name: scorecard
  max_lines: 12  # the most lines; usual are 7 for two classes and 2 more for each further class
  size_tolerance: 0.015  # what fewer lines may cost in the inner folds' Brier score; 0.015 is about a point of accuracy
  inner_folds: 5  # grouped folds within the training data, for the size, the calibration and "found in"
  shrinkage: 0.0005  # the ridge penalty on a line's log odds
  require: []  # the names of measures that must be lines
  card: null  # a card file to use in place of the search, as `glasswave export --format card` writes it
  learn: null  # what is fitted of that card: nothing, calibration, points or cuts; null is only what the file leaves out

trainer:  # where training departs from trainer/default.yaml
  lr: 0.01  # the first learning rate of adam and gd
  lr_decay: 0.7  # the rate's factor from one epoch of tuning to the next
  max_epochs: 4  # the most epochs of tuning, once the card has its lines
  validation_share: 0  # the card validates on its inner folds
