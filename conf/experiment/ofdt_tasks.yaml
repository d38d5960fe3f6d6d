# @package _global_
# Rabcan and Kvassay's five tasks, on raw power as in the paper. Unsplit scores are training accuracy.
defaults:
  - override /data: bonn
  - override /model: ofdt

data:  # where the data departs from its defaults
  task: AB-CDE  # healthy against epileptic; the sweep replaces it
features:  # where the features depart from their defaults
  usable_hz: null  # all of the paper's measures
  log: false  # raw power, without logarithms
model:  # where the model departs from its defaults
  criterion: accuracy  # chooses α and β
  max_leaves: 729  # all that six levels can hold, so only α and β prune
trainer:  # where training departs from its defaults
  max_epochs: 0  # the tree is induced, and not tuned
  validation_share: 0  # so there is nothing to stop early
  balanced: false  # every segment counts once
hydra:
  sweeper:
    params:
      data.task: AB-CDE,A-B-C-D-E,ABCD-E,A-B-C-D,AB-CD
      protocol.name: grouped,unsplit
      features.log: false,true
