"""Fitting one model to a set of windows: the path that cross-validation, the final model and the estimator share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from glasswave.features.chain import extract
from glasswave.models.holdout import hold_out
from glasswave.models.network import Decisions, Network
from glasswave.models.table import FeatureTable, Samples
from glasswave.tensors.precision import in_float32
from glasswave.training.datamodule import FoldData
from glasswave.training.filters import learned_extractor
from glasswave.training.inputs import ModelInputs
from glasswave.training.learner import Learner, Progress
from glasswave.training.loop import run
from glasswave.training.recipe import Recipe, TrainerSettings

# A small table is passed over several times an epoch, so that an epoch moves every model about as far.
MIN_STEPS = {"adam": 8, "gd": 8, "lm": 1}


class FitCallback:
    """Sees a fit's epochs and can resume it. This one does neither. A fit has the stages `search` and `refit`."""

    def snapshot(self, stage: str) -> dict[str, Any] | None:
        return None

    def after_epoch(self, stage: str, learner: Learner, scalars: dict[str, float]) -> None:
        pass


@dataclass(frozen=True)
class Fit:
    """The `validation_decisions` on `validation_rows` come from the search's network, which was not fitted to them.

    `search_network` is that network once it is finished as the final one is; without a refit, it is `network`.
    `inputs` serve this network: where it has learned its own filters, they hold those features.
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

    With `keep_search`, the result has its `search_network`, on which a threshold can be chosen.
    """
    windows, settings = inputs.windows, recipe.trainer
    groupings = [windows.groups[rows], windows.recordings[rows]]
    share = settings.validation_share
    split = hold_out(windows.labels[rows], groupings, share, recipe.seed) if share else None
    epochs, score, network = settings.max_epochs, None, None
    held, decisions = rows[:0], None
    if inputs.learnable:
        # Before any structure is found, and without the windows that will validate it.
        learned = learned_extractor(inputs, rows if split is None else rows[split[0]], settings.device())
        inputs = inputs.with_filters(learned, frozen=not settings.tune_filters)
    if split is not None:
        held = rows[split[1]]
        network, progress = _stage(recipe, inputs, rows[split[0]], held, epochs, callback)
        epochs, score = progress.best_tuned, progress.best_score
        decisions = inputs.decide(network, held)
    searched = network if keep_search else None

    def finish_on(fitted: Network, own_rows: np.ndarray) -> None:
        samples = inputs.samples(own_rows, balanced=settings.balanced, copies=False)
        finish(fitted, samples.with_inputs(fitted.values(samples.x)).to(settings.device()), recipe.seed)

    if network is None or settings.refit:
        if searched is not None and split is not None:
            finish_on(searched, rows[split[0]])
        network, _ = _stage(recipe, inputs, rows, None, epochs, callback)
    finish_on(network, rows)
    score = network.head.validation_score() if score is None else score
    return Fit(network, epochs, score, held, decisions, inputs, searched)


@torch.no_grad()
def finish(network: Network, samples: Samples, seed: int) -> None:
    network.head.finish(FeatureTable(samples, network.features.columns(), np.random.default_rng(seed)))


def fold_data(train: Samples, validation: Samples | None, settings: TrainerSettings, seed: int) -> FoldData:
    batch_size = settings.batch_size if settings.optimizer == "adam" else len(train.y)
    return FoldData(train, validation, batch_size, MIN_STEPS[settings.optimizer], seed)


def _stage(
    recipe: Recipe, inputs: ModelInputs, rows: np.ndarray, held: np.ndarray | None, epochs: int, callback: FitCallback
) -> tuple[Network, Progress]:
    stage, settings = "refit" if held is None else "search", recipe.trainer
    network, snapshot = recipe.network(inputs.windows), callback.snapshot(stage)
    device = settings.device()
    if snapshot and "samples" not in snapshot and (inputs.learnable or len(rows) > inputs.max_windows):
        snapshot = None  # Of a release that took no sample and learned no filters first, so its table was another.
    train = inputs.samples(rows, balanced=settings.balanced, copies=True)
    validation = None if held is None else inputs.samples(held, balanced=settings.balanced, copies=False)
    extractor, joint = network.features.extractor, inputs.learnable and settings.tune_filters
    if inputs.learnable:
        extractor.load_state_dict(inputs.extractor.state_dict())
    if snapshot is None:
        extracted = extract(extractor, train.x, device) if inputs.raw else train.x
        network.features.fit(extracted.to(device), train.y.to(device))
        train = train if joint else train.with_inputs(extracted)
    else:
        network.load_state_dict(snapshot["state_dict"])
    if not joint:
        train = train.with_inputs(network.values(train.x)).to(device)
        validation = None if validation is None else validation.with_inputs(network.values(validation.x)).to(device)
    data = fold_data(train, validation, settings, recipe.seed)
    learner = Learner(network, data, settings, epochs, lambda *report: callback.after_epoch(stage, *report))
    if snapshot is None:
        table = learner.table()
        with torch.no_grad():
            network.head.scaler.fit(table.samples.x, table.columns)
            network.head.build(table)
            if not learner.tunes:
                network.head.fit_directly(table)
        learner.review()
    else:
        learner.restore(snapshot)
    run(learner, device)
    return network, learner.progress
