# @package _global_
# Schetinin and Schult's setting: absolute and relative power in six bands, without logarithms.
defaults:
  - override /data: manifest
  - override /features: six_bands

data:  # where the data departs from its defaults
  window_s: 1  # seconds in a window
features:  # where the features depart from their defaults
  usable_hz: null  # all of the paper's measures
  channels: null  # all channels
  log: false  # raw power, without logarithms
hydra:
  sweeper:
    params:
      protocol.name: one_group,grouped
      seed: range(5)
