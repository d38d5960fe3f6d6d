"""The measures of a recording's grid, and the values of any of its windows in their context."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.data.context.measures import Measurer, Recording
from glasswave.data.context.table import Table
from glasswave.errors import GlasswaveError

# The most values that a chunk of results holds, or that a median is sought in at once.
CHUNK_VALUES = 2**22
# The most grid windows from a chunk's first window to its last.
CHUNK_ROWS = 2**13
# The first sound window is sought in steps of this many, doubled each time.
FIRST_PROBE = 4


class InContext(NamedTuple):
    """Windows of one recording, in its context.

    Attributes:
        start_s: `(windows,)`.
        values: `(windows, wanted columns)`, on the CPU, or what a network's stages make of them.
        has_history: `(windows,)`, true where enough of the recording lies before the window to train on it.
        fault: `(windows,)`, why a window is unsound; empty for a sound one.
    """

    start_s: np.ndarray
    values: Tensor
    has_history: np.ndarray
    fault: np.ndarray


def grid_starts_s(recording: Recording) -> np.ndarray:
    """Return the starts of the windows that lie end to end in each stretch of the recording."""
    windower = recording.windower.with_step(recording.windower.samples)
    start_s = windower.starts_s(windower.places())
    if (np.diff(start_s) <= 0).any():
        raise GlasswaveError(f"The clock of {windower.stream.path} runs backwards, so its windows have no context.")
    return start_s


class Grid:
    """The windows that lie end to end in a recording. Each is measured once, when it is first needed.

    `ContextReader.grids` makes these. The measures lie in `table`, from `first_row` on.

    Attributes:
        start_s: `(windows,)`, rising, with the unsound windows.
        lacking: `(input channels,)`, true where a window that was read is flat or lacks samples.
        advance: Is told the number of windows after each block that is read.
    """

    def __init__(self, measurer: Measurer, recording: Recording, table: Table, first_row: int) -> None:
        self.measurer = measurer
        self.recording = recording
        self.table = table
        self.first_row = first_row
        self.start_s = grid_starts_s(recording)
        self.lacking = np.zeros(len(recording.windower.channels), bool)
        self.advance: Callable[[int], object] = lambda windows: None
        self._is_read = np.zeros(len(self.start_s), bool)
        self._is_sound = np.zeros(len(self.start_s), bool)
        self._fault = np.full(len(self.start_s), "", object)

    def values(
        self, start_s: np.ndarray | None = None, usual: Tensor | None = None, own: Tensor | None = None
    ) -> InContext:
        """Return the windows with these starts in context, in the same order.

        Args:
            start_s: The starts of any windows of the recording. None is the whole grid.
            usual: The `pooled_median` of the subject's grids. By default, the recording is its own baseline.
            own: `(windows, measures)`, the windows' own measures. With these, the windows are taken to be sound.
        """
        start_s = self.start_s if start_s is None else np.asarray(start_s, float)
        order = np.argsort(start_s, kind="stable")
        values = torch.from_numpy(np.empty((len(start_s), len(self.measurer.columns)), np.float32))
        has_history = np.empty(len(start_s), bool)
        fault = np.empty(len(start_s), object)
        done = 0
        for part in self.chunks(start_s[order], usual, None if own is None else own.cpu()[order]):
            rows = order[done : done + len(part.start_s)]
            values[rows] = part.values
            has_history[rows] = part.has_history
            fault[rows] = part.fault
            done += len(rows)
        return InContext(start_s, values, has_history, fault.astype(str))

    def chunks(
        self, start_s: np.ndarray | None = None, usual: Tensor | None = None, own: Tensor | None = None
    ) -> Iterator[InContext]:
        """Yield what `values` returns, in consecutive chunks of bounded size. The starts must rise."""
        start_s = self.start_s if start_s is None else np.asarray(start_s, float)
        context = self.measurer.context
        if usual is None and not context.options.uses_only_the_past:
            usual = pooled_median([self])
        has_history = self.has_history(start_s)

        max_windows = max(1, CHUNK_VALUES // len(self.measurer.picked))
        done = 0
        while done < len(start_s):
            stop_in_time = int(np.searchsorted(start_s, start_s[done] + CHUNK_ROWS * context.window_s))
            chunk = slice(done, min(done + max_windows, stop_in_time))
            starts = start_s[chunk]
            if own is None:
                measures, fault = self.measures(starts)
            else:
                measures = own[chunk]
                fault = np.full(len(starts), "")
            yield InContext(starts, self._in_context(starts, measures, usual), has_history[chunk], fault)
            done += len(starts)

    def has_history(self, start_s: np.ndarray) -> np.ndarray:
        """Return which windows have enough sound signal before them to be trained on. Their history is read."""
        firsts, stops = self._history_rows(start_s)
        n_edges = len(self.start_s) + 1
        depth = np.cumsum(np.bincount(firsts, minlength=n_edges) - np.bincount(stops, minlength=n_edges))
        self._read(np.flatnonzero(depth[:-1] > 0))
        # Where the sound signal begins counts too, however long ago that was.
        probe = FIRST_PROBE
        while len(self.start_s) and not self._begins_sound():
            self._read(np.arange(min(probe, len(self.start_s))))
            probe *= 2
        sound_start_s = torch.from_numpy(self.start_s[self._is_sound])
        return self.measurer.context.has_history(torch.from_numpy(start_s.copy()), sound_start_s).numpy()

    def count_sound(self) -> int:
        """Return the number of sound windows. The whole grid is read."""
        self._read(np.arange(len(self.start_s)))
        return int(self._is_sound.sum())

    def count_unread(self) -> int:
        return int((~self._is_read).sum())

    def sound_measures(self, block: slice, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Return a block of the table's columns, for the sound windows that have been read between two rows."""
        stop = len(self.start_s) if stop is None else stop
        return self.table.read(self.first_row + first, self.first_row + stop, block)[self._is_sound[first:stop]]

    def _begins_sound(self) -> bool:
        """Return whether the first sound window is known, or that there is none."""
        first_open = np.argmax(self._is_sound | ~self._is_read)
        return bool(self._is_sound[first_open] or self._is_read.all())

    def _history_rows(self, start_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each window the first grid row that can count in its context, and the row after its own time."""
        context = self.measurer.context
        firsts = np.searchsorted(self.start_s, start_s - context.history_s - context.slack_s)
        return firsts, np.searchsorted(self.start_s, start_s + context.slack_s, "right")

    def _read(self, rows: np.ndarray) -> None:
        """Measure those of the rising grid `rows` that have not been read yet."""
        rows = rows[~self._is_read[rows]]
        if not len(rows):
            return
        with closing(self.measurer.blocks(self.recording, self.start_s[rows])) as blocks:
            for block in blocks:
                block_rows, rows = np.split(rows, [len(block.values)])
                self.table.write(self.first_row + block_rows, block.values)
                self._fault[block_rows] = block.fault
                self._is_sound[block_rows] = block.fault == ""
                self._is_read[block_rows] = True
                self.lacking |= block.lacking
                self.advance(len(block_rows))

    def measures(self, start_s: np.ndarray) -> tuple[Tensor, np.ndarray]:
        """Return the measures and the faults of windows with rising starts. The grid's are not read again."""
        half_sample_s = 0.5 / self.recording.windower.rate
        rows = np.searchsorted(self.start_s, start_s - half_sample_s)
        is_on_grid = np.append(self.start_s, np.inf)[rows] < start_s + half_sample_s
        measures = np.empty((len(start_s), len(self.measurer.measures)), np.float32)
        fault = np.empty(len(start_s), object)

        rows = rows[is_on_grid]
        if len(rows):
            self._read(np.unique(rows))
            for block in self.table.blocks:
                stored = self.table.read(self.first_row + rows[0], self.first_row + rows[-1] + 1, block)
                measures[is_on_grid, block] = stored[rows - rows[0]]
            fault[is_on_grid] = self._fault[rows]
        if not is_on_grid.all():
            blocks = list(self.measurer.blocks(self.recording, start_s[~is_on_grid]))
            measures[~is_on_grid] = np.concatenate([block.values for block in blocks])
            fault[~is_on_grid] = np.concatenate([block.fault for block in blocks])
            self.lacking |= np.any([block.lacking for block in blocks], 0)
            self.advance(int((~is_on_grid).sum()))
        return torch.from_numpy(measures), fault.astype(str)

    def _in_context(self, start_s: np.ndarray, measures: Tensor, usual: Tensor | None) -> Tensor:
        """Return the wanted columns of a chunk's windows, whose history has been read."""
        context = self.measurer.context
        firsts, stops = self._history_rows(start_s)
        first = int(firsts[0])
        stop = int(stops[-1])
        times = torch.from_numpy(start_s.copy())
        grid_times = torch.from_numpy(self.start_s[first:stop][self._is_sound[first:stop]])
        parts = []
        for block in self.table.blocks:
            step = context.for_measures(torch.arange(block.start, block.stop, device="cpu"))
            grid = torch.from_numpy(self.sound_measures(block, first, stop))
            own = measures[:, block]
            # Without any sound grid window, each window is its own baseline.
            values = step(own, times, grid, grid_times, own if usual is None else usual[block])
            parts.append(values.unflatten(1, (context.n_blocks, -1)))  # (windows, blocks of context, measures)
        return torch.cat(parts, 2).flatten(1)[:, self.measurer.picked]


def pooled_median(grids: Sequence[Grid]) -> Tensor | None:
    """Return the exact `(measures,)` medians over the sound windows of all the grids, or None if there is none."""
    count = 0
    for grid in grids:
        count += grid.count_sound()
        if len(grids) > 1:
            # Some formats hold all of a file's samples.
            grid.recording.windower.stream.release()
    if not count:
        return None
    middles = [(count - 1) // 2, count // 2]
    width = max(1, 4 * CHUNK_VALUES // count)
    medians = []
    for block in grids[0].table.blocks:
        for done in range(0, block.stop - block.start, width):
            pieces = [grid.sound_measures(block)[:, done : done + width].T.copy() for grid in grids]
            pooled = np.concatenate(pieces, 1)  # (measures, windows)
            pooled.partition(middles, 1)
            medians.append(pooled[:, middles].sum(1) / 2)
    return torch.from_numpy(np.concatenate(medians))
