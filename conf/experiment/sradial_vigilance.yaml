# @package _global_
# Coufal's comparison of S-radial with purely radial sets, on a manifest with three vigilance states.
defaults:
  - override /data: manifest
  - override /model: sradial

hydra:
  sweeper:
    params:
      model.radial_only: false,true
