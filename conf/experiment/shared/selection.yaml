# @package _global_
# Revett et al.'s setting: Bonn in windows of 256 samples, 20 wavelet statistics, half to train and half to test.
defaults:
  - override /data: bonn
  - override /features: dwt_stats

data:
  task: A-E
  window_s: 1.4746
features:
  level: 4
protocol:
  folds: 2
hydra:
  sweeper:
    params:
      protocol.name: shuffled_windows,grouped
