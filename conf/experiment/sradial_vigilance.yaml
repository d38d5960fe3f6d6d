# @package _global_
# Coufal's comparison of S-radial with purely radial sets, on a manifest with three vigilance states.
defaults:
  - override /data: manifest
  - override /model: sradial
  - override /features: welch

model:  # where the model departs from its defaults
  input_search: guha  # all 30 frequencies are searched
  base: 0.3  # a tenth of all records, where the three classes are of one size
  max_inputs: 4  # as in the paper's rule base
  max_rules: 11  # likewise
  output: implication  # the error is that of the rule base's own output
  overlap_penalty: 0  # and has no further term
  coherence: reject  # a step is taken only if the base stays coherent
  decision: column_sum  # the paper's choice among compatible classes
features:  # where the features depart from their defaults
  usable_hz: null  # all of the paper's measures
  log: false  # intensities, without logarithms
trainer:  # where training departs from the model's defaults
  optimizer: lm  # Levenberg–Marquardt, one step an epoch
  max_epochs: 30  # steps
  validation_share: 0  # no early stopping
  balanced: false  # every record counts once
hydra:
  sweeper:
    params:
      model.radial_only: false,true
