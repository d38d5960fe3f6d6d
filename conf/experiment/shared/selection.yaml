# @package _global_
# Revett et al.'s setting: Bonn in windows of 256 samples, 20 wavelet statistics, half to train and half to test.
defaults:
  - override /data: bonn
  - override /features: dwt_stats

data:  # where the data departs from its defaults
  task: A-E  # healthy with eyes open, against seizures
  window_s: 1.4746  # 256 samples
features:  # where the features depart from their defaults
  usable_hz: null  # all of the paper's measures
  wavelet_units: coefficients  # the scale of the paper's cuts
  level: 4  # of the wavelet transform: D1 to D4, and A4
protocol:  # how the windows are split into training and test folds
  folds: 2  # of the cross-validation; fewer where there are too few groups
hydra:
  sweeper:
    params:
      protocol.name: shuffled_windows,grouped
