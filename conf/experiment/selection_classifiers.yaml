# @package _global_
# Table 3: the classifiers without rules.
defaults:
  - shared/selection
  - override /model: knn

data:
  task: A-BCD-E
hydra:
  sweeper:
    params:
      model: knn,ltfc
