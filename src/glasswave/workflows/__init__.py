"""Whole jobs, and the only code that knows every stage.

- Training: `job` parses the config, and `train` runs its stages. `folds` fits the models, `events`, `alarm` and
  `smoothing` add thresholds and event scores, `retrain` serves the permutation test, and `results` writes the files.
  `card_verdicts` fits and tests a card's one sum for each recording.
- Predicting: `predictor` opens and checks a recording, `predict` labels its windows, and `prediction_files` writes
  the answers. `in_context` gives a model with context its inputs, and `baselines` pools a person's new recordings.
- `evaluate` scores a stored run on other data, and `novelty` says how far that data is new to it.
- `given_card` brings the file of `model.card` into a job.
- `check` says what training would get from a dataset, and `context_advice` which context suits it.
- `deploy` writes the export that takes continuous signal.
- `outputs` keeps one file that cannot be written from costing the others.
- The estimator: `array_training` prepares the windows of `fit`, and `array_context` puts windows in their context.
"""
