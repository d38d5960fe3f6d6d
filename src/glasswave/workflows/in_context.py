"""A fitted network's inputs, where it has context: from a recording's grid to the values that its head takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from glasswave.data.context.grid import Grid, InContext, pooled_median
from glasswave.data.context.reader import ContextReader, Recording
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError
from glasswave.features.context.arrays import in_context_of_each_other
from glasswave.models.network import Network

# The most values that the head is given at once.
HEAD_VALUES = 2**22
# The median of fewer windows is mostly those windows themselves.
FEW_BASELINE_WINDOWS = 10


@dataclass(frozen=True)
class RecordingContext:
    """What the windows of one recording are read against.

    Attributes:
        grid: The recording's grid.
        usual: The medians of a baseline over the recording or the subject.
        n_usual: How many sound windows those are the medians of; None if the model has no such baseline.
        rows: For a table with a window in each row, all of them in context. The grid then only reads them.
    """

    grid: Grid
    usual: Tensor | None = None
    n_usual: int | None = None
    rows: InContext | None = None

    @classmethod
    def of(cls, grid: Grid, pool: Sequence[Grid] | None = None) -> "RecordingContext":
        """Return a recording's context. A baseline is taken from the `pool`, or else from the recording alone."""
        if grid.measurer.context.options.uses_only_the_past:
            return cls(grid)
        pool = pool or [grid]
        return cls(grid, pooled_median(pool), sum(each.count_sound() for each in pool))

    @classmethod
    def of_table(
        cls, grid: Grid, recordings: np.ndarray, start_s: np.ndarray, subjects: np.ndarray
    ) -> "RecordingContext":
        """Return the context of a table's rows, which may be of many recordings. The arrays have an entry a row."""
        if len(grid.start_s) != len(recordings):
            raise GlasswaveError(f"The rows of {grid.recording.windower.stream.path} are not one window long each.")
        measurer = grid.measurer
        measures, fault = grid.measures(grid.start_s)
        sound = np.flatnonzero(fault == "")
        values = measures.new_ones(len(fault), len(measurer.picked))
        has_history = np.zeros(len(fault), bool)
        values[sound], has_history[sound] = in_context_of_each_other(
            measurer.context, measures[sound], recordings[sound], start_s[sound], subjects[sound]
        )
        rows = InContext(grid.start_s, values[:, measurer.picked], has_history, fault)
        if measurer.context.options.uses_only_the_past:
            return cls(grid, rows=rows)
        owners = subjects if measurer.context.baseline == "subject" else recordings
        counts = np.unique(owners[sound], return_counts=True)[1]
        return cls(grid, n_usual=int(counts.min(initial=len(fault))), rows=rows)

    @property
    def has_short_baseline(self) -> bool:
        return self.n_usual is not None and self.n_usual < FEW_BASELINE_WINDOWS

    def chunks(self, start_s: np.ndarray) -> Iterator[InContext]:
        """Yield the windows with these rising starts in context, in chunks of bounded size."""
        if self.rows is None:
            yield from self.grid.chunks(start_s, self.usual)
        else:
            rows = np.searchsorted(self.rows.start_s, start_s - self.grid.measurer.context.slack_s)
            yield InContext(start_s, self.rows.values[rows], self.rows.has_history[rows], self.rows.fault[rows])


class ContextFeatures:
    """Computes what a network with context reads. It serves for many files, on the device where the network lies now.

    The `reader` gives the columns that the head reads, and with each the window's own measure, which `explain` shows.
    """

    def __init__(self, network: Network) -> None:
        features = network.features
        assert features.context is not None
        self.network = network
        self.options = features.context.options
        n_measures = len(features.context.log)
        self.n_columns = features.context.n_blocks * n_measures
        read = features.extracted_read(network.head.features_read())
        wanted = None
        if read is not None:
            wanted = torch.isin(torch.arange(self.n_columns, device=read.device), torch.cat([read, read % n_measures]))
        self.reader = ContextReader(features.extractor, features.context, wanted, network.head.growing.device)

    def alone(self, recording: Recording) -> RecordingContext:
        """Return the context of a recording without any other of its subject."""
        return RecordingContext.of(self.reader.grids([recording])[0])

    def head_inputs(self, context: RecordingContext, start_s: np.ndarray) -> Iterator[InContext]:
        """Yield the head's inputs for the windows with these rising starts. Each piece may overwrite the one before."""
        for chunk in context.chunks(start_s):
            yield from self.of_chunk(chunk)

    def of_chunk(self, chunk: InContext) -> Iterator[InContext]:
        """Yield the head's inputs for the `reader`'s values, in pieces. Each piece may overwrite the one before."""
        size = max(1, HEAD_VALUES // self.n_columns)
        # Only the columns that are read change from piece to piece.
        extracted = chunk.values.new_ones(min(size, len(chunk.values)), self.n_columns)
        for first in range(0, len(chunk.values), size):
            rows = slice(first, first + size)
            piece = extracted[: len(chunk.values[rows])]
            piece[:, self.reader.columns] = chunk.values[rows]
            values = self.network.values_of_extracted(piece)
            yield InContext(chunk.start_s[rows], values, chunk.has_history[rows], chunk.fault[rows])

    def without_files(self, windows: WindowSet) -> InContext:
        """Return the `reader`'s values for a dataset that comes from no files, and so is its own grid."""
        measures = self.reader.measure(torch.from_numpy(windows.x[:]))
        values, has_history = in_context_of_each_other(
            self.reader.context, measures, windows.recordings, windows.start_s, windows.groups
        )
        return InContext(windows.start_s, values[:, self.reader.picked], has_history, np.full(len(values), ""))

    def pools(self, windows: WindowSet, rows: np.ndarray) -> list[np.ndarray]:
        """Split a dataset's `rows` into those that share a baseline: by subject, or else by recording."""
        return rows_by_name(windows.groups if self.options.baseline == "subject" else windows.recordings, rows)

    def of_pool(self, windows: WindowSet, pool: np.ndarray) -> Iterator[tuple[np.ndarray, RecordingContext]]:
        """Yield for each recording of one of the `pools` its rows, in the order of time, and its context.

        A subject's baseline comes from all of that subject's recordings in the dataset, whichever rows are asked for.
        """
        names = np.unique(windows.recordings[pool])
        if self.options.baseline == "subject":
            names = np.unique(windows.recordings[windows.groups == windows.groups[pool[0]]])
        recordings = [Recording.of(windows.files[name], windows.preprocessing, windows.layout) for name in names]
        grids = self.reader.grids(recordings)
        shared = RecordingContext.of(grids[0], grids)
        for name, grid in zip(names, grids, strict=True):
            rows = pool[windows.recordings[pool] == name]
            if len(rows):
                yield rows[np.argsort(windows.start_s[rows], kind="stable")], replace(shared, grid=grid)


def rows_by_name(names: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Split the `rows` by their entry in `names`, in the names' sorted order."""
    rows = rows[np.argsort(names[rows], kind="stable")]
    return np.split(rows, np.unique(names[rows], return_index=True)[1][1:])
