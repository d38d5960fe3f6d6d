# @package _global_
defaults:
  - override /features: dwt_stats

model:  # the head and its options
  _target_: glasswave.models.neural.knn.KNN
  name: knn
  k: null  # the number of neighbours; null chooses it by leaving one group out
  max_k: 15  # the largest k that null may choose
