"""A run's folds and its final fit, as tasks for any worker. Each leaves its result in the run's folder."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from glasswave.compat.checkpoints import has_current_alarm, has_current_card
from glasswave.evaluation.card_verdict import RecordingTable, window_unit
from glasswave.evaluation.cross_validation import FoldResult, evaluate
from glasswave.models.holdout import Split
from glasswave.models.network import Network
from glasswave.parallel.workers import Workers
from glasswave.runs.format import reading_run
from glasswave.runs.monitor import Monitor
from glasswave.runs.store import StoredModel, load_tensors, save_tensors
from glasswave.training.feature_source import FeatureSource
from glasswave.training.fit import Fit, fit
from glasswave.training.free_device import on_free_device
from glasswave.training.inputs import ModelInputs
from glasswave.training.recipe import Recipe
from glasswave.workflows.alarm import choose_alarm
from glasswave.workflows.card_verdicts import adds_up_recordings, fit_table, fitted_line_values, verdicts_as_predicted
from glasswave.workflows.events import EventOptions
from glasswave.workflows.smoothing import smoothed_as_predicted


class Final(NamedTuple):
    """The model of all windows, on the CPU. `ranges` holds the lowest and the highest value of each feature."""

    network: Network
    alarm: dict[str, Any] | None
    ranges: torch.Tensor
    recording_table: RecordingTable | None


@dataclass(frozen=True)
class Training:
    """The fits of one run. `show` takes a line of text about the fit in progress.

    Where the `inputs` are a sample, all fits come first and are stored. Then one pass over the files computes the
    features that they read, and each fit is scored.
    """

    recipe: Recipe
    events: EventOptions
    inputs: ModelInputs
    folder: Path
    show: Callable[[str], object] | None = None

    def _result(self, name: str) -> Path:
        return self.folder / "checkpoints" / f"{name}-result.ckpt"

    def _unscored(self, name: str) -> Path:
        return self.folder / "checkpoints" / f"{name}-unscored.ckpt"

    def _fit_unscored(self, name: str, turn: int, rows: np.ndarray) -> None:
        """Fit a model, and store all that its scoring will need."""
        trained = self._fit(name, turn, rows)
        is_refitted = trained.search_network not in (None, trained.network)
        networks = [trained.network]
        if is_refitted:
            assert trained.search_network is not None
            networks.append(trained.search_network)
        stored = {
            "state_dicts": [network.cpu().state_dict() for network in networks],
            "features_read": [network.head.features_read() for network in networks],
            "epochs": trained.epochs,
            "validation_score": trained.validation_score,
            "validation_rows": torch.from_numpy(trained.validation_rows),
            "has_search": trained.search_network is not None,
        }
        save_tensors(self._unscored(name), stored)

    def _stored_fit(self, name: str, recipe: Recipe) -> Fit:
        """Return the fit that `_fit_unscored` has stored, on the recipe's device."""
        with reading_run(path := self._unscored(name)):
            stored = load_tensors(path)
            networks = []
            for state in stored["state_dicts"]:
                network = recipe.network(self.inputs.windows).cpu()
                network.load_state_dict(state)
                networks.append(network.to(recipe.trainer.device()))
            return Fit(
                networks[0],
                stored["epochs"],
                stored["validation_score"],
                validation_rows=stored["validation_rows"].numpy(),
                validation_decisions=None,
                inputs=self.inputs,
                search_network=networks[-1] if stored["has_search"] else None,
            )

    def _fit(self, name: str, turn: int, rows: np.ndarray) -> Fit:
        if self._unscored(name).is_file():
            return self._stored_fit(name, self.recipe.on(turn))
        every_s = self.recipe.trainer.checkpoint_every_s
        with on_free_device(self.recipe, turn) as recipe, Monitor(self.folder, name, every_s, self.show) as monitor:
            return fit(recipe, self.inputs, rows, monitor, keep_search=bool(self.events.wanted))

    def _fold(self, name: str, turn: int, split: Split) -> None:
        """Fit and test one fold, and store its result."""
        trained = self._fit(name, turn, split[0])
        result = evaluate(trained, self.inputs, split)
        if (alarm := choose_alarm(self.events, trained)) is not None:
            result.summary["alarm"] = alarm
        if smoothing_s := self.events.smoothing_s:
            decide = partial(trained.inputs.decide, trained.network)
            shares = smoothed_as_predicted(trained.network, self.inputs.windows, result.rows, smoothing_s, decide)
            result = replace(result, smoothed=shares)
        unit = self._recording_unit(trained, split[0])
        if unit is not None:
            result.summary["units"] = {"window": window_unit(trained.network.head), "recording": unit}
            result = replace(result, verdicts=self._verdicts(trained, RecordingTable(unit), result.rows))
        save_tensors(self._result(name), result.to_tensors() | {"as_predicted": True, "recording_unit": unit})

    def _recording_unit(self, trained: Fit, train_rows: np.ndarray) -> float | None:
        """Return the unit of a fit's recording table, or None if this run has no such table."""
        if not adds_up_recordings(trained.network.head, self.inputs.windows):
            return None
        return fit_table(trained, train_rows, self.recipe.trainer.balanced).unit

    def _verdicts(self, trained: Fit, table: RecordingTable, test_rows: np.ndarray) -> np.ndarray:
        windows = self.inputs.windows
        model = StoredModel(
            trained.network, windows.classes, windows.layout, windows.preprocessing, recording_table=table
        )
        return verdicts_as_predicted(model, windows, test_rows, fitted_line_values(trained, test_rows))

    def _final(self, turn: int) -> None:
        """Fit the model to all windows, and store it with its alarm, recording table and the range of each feature."""
        all_rows = np.arange(len(self.inputs))
        trained = self._fit("final", turn, all_rows)
        ranges = trained.inputs.ranges(trained.network)
        alarm = choose_alarm(self.events, trained)
        unit = self._recording_unit(trained, all_rows)
        state = trained.network.cpu().state_dict()
        result = {"state_dict": state, "alarm": alarm, "ranges": ranges, "as_predicted": True}
        save_tensors(self._result("final"), result | {"recording_unit": unit})

    def _is_done(self, name: str) -> bool:
        """Return whether a fit has left a result that can be kept."""
        if not (path := self._result(name)).is_file():
            return False
        if self.recipe.model["name"] == "scorecard":
            return has_current_card(load_tensors(path))
        has_alarm = self.events.wanted or self.events.smoothing_s
        return not has_alarm or has_current_alarm(load_tensors(path))

    def _fit_and_extract(
        self, fits: dict[str, tuple[int, np.ndarray]], workers: Workers, source: FeatureSource
    ) -> Self:
        """Fit each model to its sample, then compute the features that they read for all windows.

        `fits` maps each fit's name to its number and its training rows. The result is this training with those
        features as its inputs.
        """
        training, advance = self._with_progress(workers, "folds", len(fits))
        unfitted = [name for name in fits if not self._unscored(name).is_file()]
        advance(len(fits) - len(unfitted))
        for _ in workers.fits([partial(training._fit_unscored, name, *fits[name]) for name in unfitted]):
            advance(1)
        read = []
        for path in map(self._unscored, fits):
            with reading_run(path):
                read += load_tensors(path)["features_read"]
        return replace(self, inputs=self.inputs.with_columns(read, source))

    def _with_progress(self, workers: Workers, label: str, total: int) -> tuple[Self, Callable[[int], None]]:
        """Return this training with a row of the progress bar, and what advances that row."""
        bar = workers.bar
        assert bar is not None
        row = bar.add_task(label, total=total)
        training = self if workers.processes else replace(self, show=lambda text: bar.update(row, description=text))
        return training, partial(bar.advance, row)

    def run(
        self, splits: list[Split], workers: Workers, source: FeatureSource | None = None
    ) -> tuple[list[FoldResult], Final]:
        """Train the folds and the final model, except those that already have a result, and return all results.

        Inputs that are a sample need the `source` of their features.
        """
        names = [f"fold{number}" for number in range(len(splits))]
        all_rows = [train_rows for train_rows, _ in splits] + [np.arange(len(self.inputs))]
        fits = dict(zip([*names, "final"], enumerate(all_rows), strict=True))
        unfinished = [name for name in fits if not self._is_done(name)]
        training = self
        if self.inputs.is_sample and unfinished:
            assert source is not None
            # Also those that are scored, so that a resumed run reads the same features, and finds them stored.
            begun = {name: each for name, each in fits.items() if name in unfinished or self._unscored(name).is_file()}
            training = self._fit_and_extract(begun, workers, source)

        training, advance = training._with_progress(workers, "scores" if self.inputs.is_sample else "folds", len(fits))
        tasks = {name: partial(training._fold, name, turn, splits[turn]) for turn, name in enumerate(names)}
        tasks["final"] = partial(training._final, len(splits))
        advance(len(tasks) - len(unfinished))
        for _ in workers.fits([tasks[name] for name in unfinished]):
            advance(1)
        folds = []
        for path in map(self._result, names):
            with reading_run(path):
                folds.append(FoldResult.from_tensors(load_tensors(path)))
        with reading_run(path := self._result("final")):
            stored = load_tensors(path)
            network = self.recipe.network(self.inputs.windows).cpu()
            network.load_state_dict(stored["state_dict"])
            table = None if stored.get("recording_unit") is None else RecordingTable(stored["recording_unit"])
            return folds, Final(network, stored["alarm"], stored["ranges"], table)
