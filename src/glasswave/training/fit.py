"""Fitting one model to a set of windows: the path that cross-validation, the final model and the estimator share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from glasswave.features.chain import extract
from glasswave.models.network import Decisions, Network
from glasswave.models.table import FeatureTable, Samples
from glasswave.tensors.precision import in_float32
from glasswave.training.datamodule import FoldData
from glasswave.training.determinism import deterministic_on
from glasswave.training.filters import learned_extractor
from glasswave.training.inputs import ModelInputs
from glasswave.training.learner import Learner, Progress
from glasswave.training.loop import run
from glasswave.training.recipe import Recipe, TrainerSettings

# A small table is passed over several times an epoch, so that an epoch moves every model about as far.
MIN_STEPS = {"adam": 8, "gd": 8, "lm": 1}


class FitCallback:
    """Sees a fit's epochs and its result, and can resume it. This one does nothing.

    A fit has the stages `search` and `refit`.
    """

    def snapshot(self, stage: str) -> dict[str, Any] | None:
        return None

    def after_epoch(self, stage: str, learner: Learner, scalars: dict[str, float]) -> None:
        pass

    def after_fit(self, network: Network) -> None:
        pass


@dataclass(frozen=True)
class Fit:
    """A fitted model, and how it did in validation.

    Attributes:
        network: The finished model.
        epochs: The epochs of tuning that validation chose.
        validation_score: The balanced accuracy in validation, if there was any.
        validation_rows: The windows that validated the search.
        validation_decisions: The decisions on those of the search's network, which was not fitted to them.
            None where only a sample of the windows has features.
        inputs: The inputs that serve `network`. If it has learned its own filters, they hold those features.
        search_network: The search's network, finished as the final one is. Without a refit, it is `network`.
    """

    network: Network
    epochs: int
    validation_score: float | None
    validation_rows: np.ndarray
    validation_decisions: Decisions | None
    inputs: ModelInputs
    search_network: Network | None = None


@in_float32()
@torch.inference_mode(False)
def fit(recipe: Recipe, inputs: ModelInputs, rows: np.ndarray, callback: FitCallback, keep_search: bool = False) -> Fit:
    """Find the number of epochs on a grouped validation split of `rows`, then fit all of `rows` for that long.

    With context, only the rows that have a history count. With `keep_search`, the result has its `search_network`,
    on which a threshold can be chosen.
    """
    # Lightning's own setting would cover only the epochs: not the filters, the stages, `build` or `finish`.
    with deterministic_on(recipe.trainer.device()):
        result = _fit(recipe, inputs, rows, callback, keep_search)
    callback.after_fit(result.network)
    return result


def _fit(recipe: Recipe, inputs: ModelInputs, rows: np.ndarray, callback: FitCallback, keep_search: bool) -> Fit:
    settings = recipe.trainer
    rows = inputs.trainable_among(rows)
    search_rows, validation_rows = inputs.validation_split(rows, settings.validation_share, recipe.seed)
    if inputs.learnable:
        # Before any structure is found, and without the windows that will validate it.
        learned = learned_extractor(inputs, search_rows, settings.device())
        inputs = inputs.with_filters(learned, frozen=not settings.tune_filters)

    if not len(validation_rows):
        network, _ = _stage(recipe, inputs, rows, None, settings.max_epochs, callback)
        _finish_on(network, recipe, inputs, rows)
        return Fit(network, settings.max_epochs, network.head.validation_score(), validation_rows, None, inputs)

    network, progress = _stage(recipe, inputs, search_rows, validation_rows, settings.max_epochs, callback)
    decisions = None if inputs.is_sample else inputs.decide(network, validation_rows)
    search_network = network if keep_search else None
    if settings.refit:
        if search_network is not None:
            _finish_on(search_network, recipe, inputs, search_rows)
        network, _ = _stage(recipe, inputs, rows, None, progress.best_tuned, callback)
    _finish_on(network, recipe, inputs, rows)
    score = network.head.validation_score() if progress.best_score is None else progress.best_score
    return Fit(network, progress.best_tuned, score, validation_rows, decisions, inputs, search_network)


def _finish_on(network: Network, recipe: Recipe, inputs: ModelInputs, rows: np.ndarray) -> None:
    samples = inputs.samples(rows, balanced=recipe.trainer.balanced, copies=False)
    samples = samples.with_inputs(inputs.head_inputs(network, samples.x))
    finish(network, samples.to(recipe.trainer.device()), recipe.seed)


@torch.no_grad()
def finish(network: Network, samples: Samples, seed: int) -> None:
    """Give the head its last step after tuning, in which a scorecard gets whole points."""
    network.head.finish(FeatureTable(samples, network.features.columns(), np.random.default_rng(seed)))


def fold_data(
    train: Samples, validation: Samples | None, settings: TrainerSettings, seed: int, raw_windows: bool = False
) -> FoldData:
    """Return the samples in the batches that the optimiser needs: only Adam takes less than all at once."""
    batch_size = settings.batch_size if settings.optimizer == "adam" else len(train.y)
    return FoldData(train, validation, batch_size, MIN_STEPS[settings.optimizer], seed, raw_windows)


def _stage(
    recipe: Recipe,
    inputs: ModelInputs,
    rows: np.ndarray,
    validation_rows: np.ndarray | None,
    epochs: int,
    callback: FitCallback,
) -> tuple[Network, Progress]:
    """Train a new network on `rows`, or go on from the callback's snapshot. With validation, this is the search."""
    stage = "refit" if validation_rows is None else "search"
    network = recipe.network(inputs.windows)
    snapshot = callback.snapshot(stage)
    if inputs.learnable:
        network.features.extractor.load_state_dict(inputs.extractor.state_dict())
    if snapshot is not None:
        network.load_state_dict(snapshot["state_dict"])
    data = _stage_data(recipe, inputs, network, rows, validation_rows, fit_features=snapshot is None)
    learner = Learner(network, data, recipe.trainer, epochs, lambda *report: callback.after_epoch(stage, *report))
    if snapshot is None:
        _build_head(learner)
    else:
        learner.restore(snapshot)
    run(learner, recipe.trainer.device())
    return network, learner.progress


def _stage_data(
    recipe: Recipe,
    inputs: ModelInputs,
    network: Network,
    rows: np.ndarray,
    validation_rows: np.ndarray | None,
    fit_features: bool,
) -> FoldData:
    """Return a stage's samples. With `fit_features`, the network's feature stages are first fitted to them."""
    settings = recipe.trainer
    device = settings.device()
    tunes_filters = inputs.learnable and settings.tune_filters
    train = inputs.samples(rows, balanced=settings.balanced, copies=True)
    if fit_features:
        extracted = train.x if inputs.raw_windows is None else extract(network.features.extractor, train.x, device)
        network.features.fit(extracted.to(device), train.y.to(device))
        if not tunes_filters:
            train = train.with_inputs(network.values_of_extracted(extracted)).to(device)
    elif not tunes_filters:
        train = train.with_inputs(inputs.head_inputs(network, train.x)).to(device)

    validation = None
    if validation_rows is not None:
        validation = inputs.samples(validation_rows, balanced=settings.balanced, copies=False, validates=True)
        if not tunes_filters:
            validation = validation.with_inputs(inputs.head_inputs(network, validation.x)).to(device)
    return fold_data(train, validation, settings, recipe.seed, raw_windows=tunes_filters)


def _build_head(learner: Learner) -> None:
    """Find the head's first structure, and validate it."""
    head = learner.network.head
    table = learner.table()
    with torch.no_grad():
        head.scaler.fit(table.samples.x, table.columns)
        head.build(table)
        if not learner.tunes:
            head.fit_directly(table)
    learner.review()
