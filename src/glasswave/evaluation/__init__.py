"""Measuring how good a model is on people whom it has not seen.

- `splits`, `within_subject`: the protocols, which say which windows train and which are tested.
- `cross_validation`: tests each fold's model, and pools the folds.
- `metrics`, `probability_scores`, `intervals`: the scores, and their confidence intervals.
- `subgroups`: the scores within each sex, range of age or other subgroup.
- `permutations`: a p-value for the score. `paired`: the difference between two runs.
- `stretches`: finds the units that were given a label, such as a run of one label within a recording.
- `verdicts`, `timeline`: from windows to one answer for a recording, and to its answers over time.
- `card_verdict`, `card_calibration`: a card added up once on a recording's medians, and its table of probabilities.
- `events/`: smoothing, thresholds and scores for labels that change within a recording.
- `audit/`: whether the recording set-up alone tells the classes apart.
- `drift/`: whether a new recording is like the training data.
"""
