"""What a run stores, and loading it again.

- `folder` claims a run's folder, and `monitor` writes curves and checkpoints into it.
- `named_curves` shows a sweep's curves under the names of its jobs.
- `store` and `format` save and load the model, and `pickled` does so for the estimator.
- `card_file` writes and reads a scorecard as a YAML file that people edit.
- `seen` keeps what is needed to compare new data with the training data.
- `spreadsheet`, `decision_table` and `edf_annotations` write predictions.
- `export` writes the model for use without Glasswave. `continuous` and `scripted_windower` put the preprocessing into a
  TorchScript export, and `traced_continuous` into a `.pt2` one. `continuous_context` and `traced_context` do the same
  for a model with context.
"""
