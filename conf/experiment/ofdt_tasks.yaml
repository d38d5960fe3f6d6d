# @package _global_
# Rabcan and Kvassay's five tasks, on raw power as in the paper. Unsplit scores are training accuracy.
defaults:
  - override /data: bonn
  - override /model: ofdt

data:
  task: AB-CDE
features:
  log: false
hydra:
  sweeper:
    params:
      data.task: AB-CDE,A-B-C-D-E,ABCD-E,A-B-C-D,AB-CD
      protocol.name: grouped,unsplit
      features.log: false,true
