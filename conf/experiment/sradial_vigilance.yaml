# @package _global_
# Coufal's comparison of S-radial with purely radial sets, on a manifest with three vigilance states.
defaults:
  - override /data: manifest
  - override /model: sradial
  - override /features: welch

model:  # where the model departs from its defaults
  input_search: guha  # all 30 frequencies are searched
hydra:
  sweeper:
    params:
      model.radial_only: false,true
