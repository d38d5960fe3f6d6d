"""A run's folds and its final fit, as tasks for any worker. Each leaves its result in the run's folder."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
    """The fits of one run. `show` takes a line of text about the fit in progress."""

    recipe: Recipe
    events: EventOptions
    inputs: ModelInputs
    folder: Path
    show: Callable[[str], object] | None = None

    def _result(self, name: str) -> Path:
        return self.folder / "checkpoints" / f"{name}-result.ckpt"

    def _fit(self, name: str, turn: int, rows: np.ndarray) -> Fit:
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
        low = torch.tensor(torch.inf)
        high = torch.tensor(-torch.inf)
        for values in trained.inputs.values(trained.network, all_rows):
            low = torch.minimum(low, values.amin(0).cpu())
            high = torch.maximum(high, values.amax(0).cpu())
        alarm = choose_alarm(self.events, trained)
        unit = self._recording_unit(trained, all_rows)
        state = trained.network.cpu().state_dict()
        result = {"state_dict": state, "alarm": alarm, "ranges": torch.stack([low, high]), "as_predicted": True}
        save_tensors(self._result("final"), result | {"recording_unit": unit})

    def _is_done(self, name: str) -> bool:
        """Return whether a fit has left a result that can be kept."""
        if not (path := self._result(name)).is_file():
            return False
        if self.recipe.model["name"] == "scorecard":
            return has_current_card(load_tensors(path))
        has_alarm = self.events.wanted or self.events.smoothing_s
        return not has_alarm or has_current_alarm(load_tensors(path))

    def run(self, splits: list[Split], workers: Workers) -> tuple[list[FoldResult], Final]:
        """Train the folds and the final model, except those that already have a result, and return all results."""
        bar = workers.bar
        names = [f"fold{number}" for number in range(len(splits))]
        assert bar is not None
        row = bar.add_task("folds", total=len(splits) + 1)
        training = self if workers.processes else replace(self, show=lambda text: bar.update(row, description=text))
        tasks = {name: partial(training._fold, name, turn, splits[turn]) for turn, name in enumerate(names)}
        tasks["final"] = partial(training._final, len(splits))
        unfinished = [task for name, task in tasks.items() if not self._is_done(name)]
        bar.advance(row, len(tasks) - len(unfinished))
        for _ in workers.fits(unfinished):
            bar.advance(row)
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
