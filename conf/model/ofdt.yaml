# @package _global_
defaults:
  - override /features: welch_pca

model:  # the head and its options
  _target_: glasswave.models.ofdt.head.OFDT
  name: ofdt
  sets: 3  # fuzzy sets for each attribute
  alpha: null  # a node this rare is a leaf; null searches it inside the training fold
  beta: null  # a node this confident is a leaf; null searches it too
  criterion: squared_error  # the score in the search for alpha and beta, with a price for each leaf; or accuracy, the paper's measure
  max_depth: 6  # levels of the tree, each of which tests one attribute
  max_leaves: null  # null is 20 for each class; a larger tree loses its least informative splits
  costs: null  # {channel, measure or feature name: cost}; the others cost 1
