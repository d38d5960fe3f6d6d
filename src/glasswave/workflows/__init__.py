"""Whole jobs, and the only code that knows every stage.

`train` has `folds` cross-validate and fit the final model, and `results` write its files. `predict` labels the windows
of a recording, `predictor` chooses them and checks the recording, and `prediction_files` writes the answers.
`outputs` keeps one file that cannot be written from costing the others.
`check` says what training would get from a dataset. `events`, `alarm` and `smoothing` serve `train`'s thresholds, and
`refit` its permutations.
`evaluate` scores a stored run on other data, and `novelty` says how far that data is new to it.
`deploy` writes the export that takes continuous signal, and compares it with `predict`.
"""
