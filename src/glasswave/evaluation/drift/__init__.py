"""Whether a new recording is like those that a model was trained on.

- `profile`: reduces a recording to a few band levels, its profile.
- `training_profiles`: the profiles of the training data.
- `causes`: what can change a profile, such as a filter or a gain.
- `detection`: tests a profile for each cause.
- `doubts`: puts the result into sentences.
- `monitor`: the same check for `EEGClassifier`.
"""
