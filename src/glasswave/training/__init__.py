"""Fitting one model on one fold.

A `recipe` holds the settings, and `fit` runs it with the one LightningModule (`learner`) and DataModule (`datamodule`).
`loop` runs Lightning with the trainer's `settings`. `inputs` serves all folds from the `feature_store`, with the noisy
`copies` of `augmentation` and, of a corpus, by `sampling`. `filters` learns learnable features first. `adapt` is
`partial_fit`.
"""
