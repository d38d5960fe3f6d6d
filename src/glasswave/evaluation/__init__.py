"""How good a model is on people whom it has not seen.

`splits` and `within_subject` have the protocols, `cross_validation` pools the folds, and `metrics` scores them with
`intervals`. `permutations` gives a p-value, `paired` compares two runs, and `audit` scores the recording set-up alone.
`verdicts`, `timeline` and `events` go from windows to whole recordings. `drift` tells whether a new recording
is like the training data.
"""
