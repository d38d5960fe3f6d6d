"""Steps that follow an extractor, and are fitted on the training fold.

- `scaling`: the standard scores on which models work.
- `pca`: principal components.
- `selection`: keeping some features, by rough sets or by name.
"""
