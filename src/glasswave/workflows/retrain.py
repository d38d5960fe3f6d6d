"""A run's cross-validation once more under other labels, for the permutation test. Nothing is written."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from glasswave.errors import GlasswaveWarning
from glasswave.models.holdout import Split
from glasswave.parallel.workers import Workers
from glasswave.training.fit import FitCallback, fit
from glasswave.training.free_device import on_free_device
from glasswave.training.inputs import ModelInputs
from glasswave.training.recipe import Recipe
from glasswave.training.scorer import balanced_accuracy, confusion


def _tested(recipe: Recipe, turn: int, inputs: ModelInputs, train: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Fit the `train` rows, and return the confusion matrix of the `test` rows."""
    with on_free_device(recipe, turn) as placed, warnings.catch_warnings():
        # That a model finds nothing in permuted labels is no news.
        warnings.simplefilter("ignore", GlasswaveWarning)
        trained = fit(placed, inputs, train, FitCallback())
    predicted = trained.inputs.decide(trained.network, test).predicted
    return confusion(inputs.windows.labels[test], predicted, len(inputs.windows.classes))


def retraining(
    recipe: Recipe, inputs: ModelInputs, workers: Workers, repeats: int
) -> Callable[[np.ndarray, list[Split]], float]:
    """Return a function that cross-validates with given labels and splits, and gives the balanced accuracy."""
    bar = workers.bar
    assert bar is not None
    row = bar.add_task("permutations", total=repeats)

    def score(labels: np.ndarray, splits: list[Split]) -> float:
        relabelled = inputs.relabelled(labels)
        tasks = [partial(_tested, recipe, turn, relabelled, *split) for turn, split in enumerate(splits)]
        matrices = list(workers.fits(tasks))
        bar.advance(row)
        return float(balanced_accuracy(np.sum(matrices, 0)))

    return score
