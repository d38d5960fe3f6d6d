# @package _global_
# Schetinin and Schult's setting: absolute and relative power in six bands, without logarithms.
defaults:
  - override /data: manifest
  - override /features: six_bands

data:
  window_s: 1
features:
  channels: null
  log: false
hydra:
  sweeper:
    params:
      protocol.name: one_group,grouped
      seed: range(5)
