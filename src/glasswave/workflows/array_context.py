"""The estimator's windows in their context: each is read against the grid of its own recording."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from glasswave.data.arrays import InputSpec, epoch_parts
from glasswave.data.timed_windows import Pool, TimedWindows, pool_and_rows
from glasswave.errors import GlasswaveError, GlasswaveWarning, listing, warn
from glasswave.features.chain import Features, extract
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import MIN_BASELINE_WINDOWS, Context
from glasswave.training.inputs import InContext

SOURCES = "load_dataset(..., context=True).X, MNE Epochs, or TimedWindows(X, recordings, start_s)"


def timed(X: Any, options: ContextOptions) -> TimedWindows:
    """Return `X` with all that this context needs to know of its windows, or refuse it and say what is lacking."""
    if epoch_parts(X):
        X = TimedWindows(X)
    if not isinstance(X, TimedWindows):
        raise GlasswaveError(
            f"With {options.overrides()}, the model needs each window's recording and time, not windows alone. "
            f"Pass {SOURCES}. A step of a Pipeline before the model would turn these into windows alone."
        )
    pool, _ = pool_and_rows(X)
    if options.baseline == "subject" and pool.subjects is None:
        raise GlasswaveError(
            "context.baseline=subject needs each window's subject. Give TimedWindows(..., subjects=...), or Epochs "
            "with metadata['subject'], or load a dataset that names its subjects. Or use context.baseline=recording."
        )
    if pool.doubt:
        warn(pool.doubt)
    return X


def tell_of_short_history(has_history: np.ndarray, options: ContextOptions) -> None:
    """Warn of new training windows that have too little of their recording before them, or refuse if all have."""
    lack = f"have too little of their recording before them for {options.overrides()}"
    if not has_history.any():
        raise GlasswaveError(
            f"All windows {lack}. Make TimedWindows that hold the time before too, and then choose the new rows."
        )
    if not has_history.all():
        warn(f"{np.count_nonzero(~has_history)} of {len(has_history)} windows {lack}, and were left out.")


def _looks_back(context: Context) -> bool:
    return context.baseline == "past" or bool(context.spans_s)


@dataclass(frozen=True)
class ArrayContext:
    """Puts an estimator's windows in context.

    Attributes:
        features: Has the extractor and the context step, on the device that is to run the extractor.
        input_spec: Makes a grid's windows the model's, just as those that are asked for.
        trusted: The channels that may be marked as bad.
        dead: `(channels,)`, true where a flat channel does not make a window unsound.
    """

    features: Features
    input_spec: InputSpec
    trusted: Sequence[str]
    dead: np.ndarray

    @property
    def _context(self) -> Context:
        """The context step, on the CPU."""
        context = self.features.context
        assert context is not None
        return Context(context.options, context.log.cpu(), context.window_s)

    def check_hides_labels(self, windows: TimedWindows, labels: np.ndarray) -> None:
        """Refuse windows if the time before them would show where their `labels` change."""
        if _looks_back(self._context):
            pool, rows = pool_and_rows(windows)
            pool.check_hides_labels(rows, labels, self._context.window_s)

    def values(self, windows: TimedWindows, x: np.ndarray) -> InContext:
        """Return the `windows` in context, in their order. `x` is their preprocessed signal."""
        context = self._context
        pool, rows = pool_and_rows(windows)
        # The owner of a baseline is a recording or a subject. Only one owner's grids are in memory at a time.
        owners = pool.subjects if context.baseline == "subject" else pool.recordings
        assert owners is not None
        measures = self._measures(x)
        values = measures.new_empty(len(rows), context.n_blocks * measures.shape[1])
        has_history = np.zeros(len(rows), bool)
        grid_sizes = {}
        for owner in np.unique(owners[rows]).tolist():
            names = np.unique(pool.recordings[owners == owner]).tolist()
            grids = {name: self._grid(pool, name, measures[:0]) for name in names}
            grid_sizes[owner] = sum(len(grid) for grid, _ in grids.values())
            usual = None
            if grid_sizes[owner] and not context.options.uses_only_the_past:
                usual = context.median(torch.cat([grid for grid, _ in grids.values()]))
            for name, (grid, grid_start_s) in grids.items():
                own = np.flatnonzero((owners[rows] == owner) & (pool.recordings[rows] == name))
                start_s = torch.from_numpy(pool.start_s[rows[own]])
                # Without any sound grid window, each window is its own baseline.
                baseline = measures[own] if usual is None else usual
                values[own] = context(measures[own], start_s, grid, grid_start_s, baseline)
                has_history[own] = context.has_history(start_s, grid_start_s).numpy()
        _check_sizes(grid_sizes, context.options)
        return InContext(values, has_history)

    def _measures(self, x: np.ndarray) -> Tensor:
        assert self.features.context is not None
        return extract(self.features.extractor, torch.from_numpy(x), self.features.context.log.device)

    def _grid(self, pool: Pool, recording: str, empty: Tensor) -> tuple[Tensor, Tensor]:
        """Return the measures and the starts of a recording's sound grid windows. `empty` is the measures of none."""
        context = self._context
        measures = [empty]
        starts = [np.zeros(0)]
        with warnings.catch_warnings():
            # The windows that were asked for have told of their unit and their channels.
            warnings.simplefilter("ignore", GlasswaveWarning)
            for signal, start_s in pool.grid(recording, context.window_s, _looks_back(context)):
                x, channels = self.input_spec.unprocessed(signal, self.trusted)
                is_sound = ~self.input_spec.flat(x, channels)[:, ~self.dead].any(1)
                if is_sound.any():
                    measures.append(self._measures(self.input_spec.processed(x[is_sound], channels)))
                    starts.append(start_s[is_sound])
        return torch.cat(measures), torch.from_numpy(np.concatenate(starts))


def _check_sizes(grid_sizes: dict[str, int], options: ContextOptions) -> None:
    """Refuse windows that are each their own whole context, and warn of baselines from very few windows."""
    owner = "subject" if options.baseline == "subject" else "recording"
    if max(grid_sizes.values()) == 1:
        raise GlasswaveError(
            f"With {options.overrides()}, the model needs the rest of each {owner}, and X has only one sound window "
            "of each. Make TimedWindows of whole recordings, and then choose rows: TimedWindows(...)[rows]."
        )
    few = [name for name, size in grid_sizes.items() if size < MIN_BASELINE_WINDOWS]
    if few and not options.uses_only_the_past:
        warn(f"The baseline is unreliable where a {owner} has under {MIN_BASELINE_WINDOWS} windows: {listing(few)}.")
