"""The continuous export with context in a form that `torch.export` can hold: no shape depends on a value."""

import math
from copy import deepcopy

import torch
from torch import Tensor, nn

from glasswave.features.context.step import Context
from glasswave.runs.continuous_context import ContinuousInContext
from glasswave.runs.traced_continuous import Loop


class _ContextOnGrid(Context):
    """The context step for windows that lie end to end, where it is known how many a past baseline can hold."""

    def _most_past_windows(self, counts: Tensor) -> int:
        return math.ceil(self.far_s / self.window_s)


class _Block(nn.Module):
    """Computes the probabilities of one block of windows from their measures, and those of the windows before."""

    def __init__(self, continuous: ContinuousInContext) -> None:
        super().__init__()
        context = continuous.context
        self.context = _ContextOnGrid(context.options, context.log, context.window_s)
        self.classifier = deepcopy(continuous.classifier).requires_grad_(False)
        self.n_earlier = math.ceil(continuous.history_s / context.window_s)

    def forward(self, measures: Tensor, usual: Tensor) -> Tensor:
        """Return `(block, classes)` from `(n_earlier + block, measures)`, in which unsound windows are NaN."""
        sound = measures.isfinite().all(1)
        measures = torch.where(sound[:, None], measures, 1.0)
        start_s = torch.arange(len(measures), dtype=torch.float64) * self.context.window_s
        # Unsound windows cannot be dropped here, so they are moved to the end of time.
        grid_start_s, order = torch.where(sound, start_s, torch.inf).sort()
        own = slice(self.n_earlier, None)
        in_context = self.context(measures[own], start_s[own], measures[order], grid_start_s, usual)
        return torch.where(sound[own, None], self.classifier(in_context), torch.nan)


def _median(measures: Tensor) -> Tensor:
    """Return each measure's median over the sound rows, as `Context.median` does."""
    sound = measures.isfinite().all(1)
    ordered = torch.where(sound[:, None], measures, torch.inf).sort(0).values
    count = sound.sum()
    middles = torch.stack([(count - 1).clamp_min(0) // 2, count // 2])
    return ordered.index_select(0, middles).mean(0)


class _Recording(nn.Module):
    """Takes the measures of a signal of any length, and runs a traced `_Block` over them."""

    def __init__(self, continuous: ContinuousInContext) -> None:
        super().__init__()
        self.grid = Loop(continuous.grid)
        block = _Block(continuous)
        self.n_earlier = block.n_earlier
        self.count = continuous.block
        self.n_classes = continuous.n_classes
        self.has_whole_baseline = continuous.context.baseline in ("recording", "subject")
        example = (torch.ones(self.n_earlier + self.count, continuous.n_measures), torch.ones(continuous.n_measures))
        self.block = torch.export.export(block, example).module(check_guards=False)

    def forward(self, signal: Tensor) -> Tensor:
        """Return `(windows, classes)` probabilities from `(channels, samples)`."""
        table, last_row = self.grid.with_spare_row(signal)
        return self.probabilities(table, last_row, table)[torch.arange(table.shape[0]) < last_row]

    def probabilities(self, table: Tensor, last_row: Tensor, baseline_rows: Tensor) -> Tensor:
        """Return a row of probabilities for each row of measures in `table`, whose `last_row` is a spare one of NaN."""
        usual = _median(baseline_rows) if self.has_whole_baseline else torch.ones(table.shape[1])

        def unfinished(done: Tensor, probabilities: Tensor) -> Tensor:
            return done < last_row

        def next_block(done: Tensor, probabilities: Tensor) -> tuple[Tensor, Tensor]:
            rows = done + torch.arange(-self.n_earlier, self.count)
            rows = torch.where((rows < 0) | (rows > last_row), last_row, rows)
            answers = self.block.forward(table.index_select(0, rows), usual)
            return done + self.count, probabilities.index_put((rows[self.n_earlier :],), answers)

        start = (torch.zeros([], dtype=torch.int64), torch.zeros(table.shape[0], self.n_classes))
        return torch.while_loop(unfinished, next_block, start)[1]


class _Subject(nn.Module):
    """The form for `baseline=subject`. A program has one entry, so it gives the measures along with the answer."""

    def __init__(self, continuous: ContinuousInContext) -> None:
        super().__init__()
        self.recording = _Recording(continuous)

    def forward(self, signal: Tensor, others: Tensor) -> tuple[Tensor, Tensor]:
        """Return the signal's probabilities and its measures, given those of the person's other recordings."""
        table, last_row = self.recording.grid.with_spare_row(signal)
        probabilities = self.recording.probabilities(table, last_row, torch.cat([table, others]))
        is_window = torch.arange(table.shape[0]) < last_row
        return probabilities[is_window], table[is_window]


def traced_in_context(continuous: ContinuousInContext) -> torch.export.ExportedProgram:
    """Trace the module for a signal of any length from two windows on."""
    signal = torch.zeros(continuous.grid.n_channels, 4 * continuous.min_samples, dtype=torch.float64)
    samples = {1: torch.export.Dim.DYNAMIC(min=continuous.min_samples)}
    if continuous.context.baseline != "subject":
        return torch.export.export(_Recording(continuous), (signal,), dynamic_shapes=(samples,))
    others = torch.ones(5, continuous.n_measures)
    shapes = (samples, {0: torch.export.Dim.DYNAMIC})
    return torch.export.export(_Subject(continuous), (signal, others), dynamic_shapes=shapes)
