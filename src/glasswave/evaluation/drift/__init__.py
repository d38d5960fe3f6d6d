"""Whether a new recording is like those that a model was trained on.

`profile` reduces a recording to band levels, and `training_profiles` keeps those of the training data. `causes` lists
what can change them, `detection` tests for each cause, and `doubts` puts the result into words. `monitor` is the
estimator's way in.
"""
