# @package _global_
defaults:
  - override /features: clinical

model:  # the head and its options
  _target_: glasswave.models.sradial.head.SRadial
  name: sradial
  shape: gaussian  # with product and Goguen; or triangular, with minimum and Gödel
  radial_only: false  # no Z and S sets
  quantifier: equivalence  # or implication, fisher
  base: 0.1  # the least support: a share of the class, or a count
  cp: 0.6  # the least strength of equivalence and implication
  alpha: 0.01  # the level of Fisher's test
  max_conditions: 4  # the most conditions in a rule
  input_search: forward  # inputs that complement each other; or guha, those of the strongest hypotheses
  max_features: 30  # the most features searched by GUHA; more are preselected
  max_inputs: 8  # the most features that the rules share
  max_rules: 12  # the most rules, though every class gets one
  coherence: project  # or reject (the step), or none
  decision: firing  # or column_sum, the paper's tie-break
  output: softmax  # what tuning fits to the classes; or implication, the paper's output, by squared error
  overlap_penalty: 0.1  # penalty on overlaps between classes, and on a sample's distance to its class's rules

trainer:  # where training departs from trainer/default.yaml
  min_epochs: 5  # a small validation split often favours sets that have hardly been tuned
  max_epochs: 15  # the most epochs of tuning
  lr_decay: 0.85  # the rate's factor from one epoch of tuning to the next
