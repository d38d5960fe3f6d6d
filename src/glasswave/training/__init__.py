"""Fitting one model on one fold.

A `recipe` holds the settings, and `fit` runs it with the one LightningModule (`learner`) and DataModule (`datamodule`).
`loop` runs Lightning with the trainer's `settings`. `filters` learns learnable features first. `adapt` is
`partial_fit`.

`inputs` serves all folds, with the noisy `copies` of `augmentation`. Its features come from the `feature_source`, by
way of the `feature_store` or, with context, the `context_store`. `history` says which windows a model with context is
trained on. A corpus is learned by `sampling`, and has only `partial_values`.
"""
