"""The values of a card's lines in a sample of the training windows, computed anew for the page."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.data.context.grid import pooled_median
from glasswave.data.context.reader import ContextReader, Recording
from glasswave.data.windows import WindowSet
from glasswave.features.base import Column
from glasswave.features.chain import Features, extract
from glasswave.features.context.arrays import in_context_of_each_other
from glasswave.features.context.names import without_context
from glasswave.features.context.step import Context
from glasswave.report.kinds.card.sheet import Line
from glasswave.tensors.devices import CPU

# These bound the work, and leave enough for a histogram.
MAX_SAMPLES = 2**23
MIN_WINDOWS_PER_CLASS = 30
MAX_WINDOWS_PER_CLASS = 1000
# With context, the samples of all windows that baselines and means are taken from.
MAX_CONTEXT_SAMPLES = 2**26


class Alone(NamedTuple):
    """The measure behind a line with context, and its `(rows,)` values in each window by itself."""

    column: Column
    values: np.ndarray


class LineValues(NamedTuple):
    """The indices of the sampled windows, and for each line its `(rows,)` values and any measure behind them."""

    rows: np.ndarray
    values: list[np.ndarray]
    alone: list[Alone | None]


@torch.no_grad()
def line_values(lines: list[Line], features: Features, windows: WindowSet) -> LineValues:
    """Compute the lines' values in windows of every class."""
    if features.context and any(line.column.get("context") or line.column["loadings"] for line in lines):
        return _with_context(lines, features, features.context, windows)
    rows = _sampled_rows(windows, np.ones(len(windows.labels), bool), MAX_SAMPLES // _size(windows))
    read = [line.feature for line in lines]
    if features.context:
        measures = features.extractor.columns()
        read = _indices([line.column["name"] for line in lines], measures)
        module = features.extractor.narrowed(torch.isin(torch.arange(len(measures)), torch.tensor(read)))
    else:
        module = features.narrowed(torch.tensor(read))
    values = extract(module, torch.from_numpy(windows.x[rows]), CPU).double().numpy()  # (rows, features)
    return LineValues(rows, [values[:, index] for index in read], [None] * len(lines))


def _size(windows: WindowSet) -> int:
    return len(windows.channels) * windows.window_samples


def _indices(names: list[str], columns: list[Column]) -> list[int]:
    index_of = {column.name: index for index, column in enumerate(columns)}
    return [index_of[name] for name in names]


def _sampled_rows(windows: WindowSet, allowed: np.ndarray, affordable: int) -> np.ndarray:
    """Return about `affordable` of the `allowed` windows: evenly spaced within each class, and all of a rare class."""
    max_per_class = int(np.clip(affordable // len(windows.classes), MIN_WINDOWS_PER_CLASS, MAX_WINDOWS_PER_CLASS))
    rows = []
    for label in range(len(windows.classes)):
        members = np.flatnonzero(allowed & (windows.labels == label))
        spread = np.linspace(0, len(members) - 1, min(max_per_class, len(members))).astype(int)
        rows.append(members[spread])
    return np.concatenate(rows)


def _with_context(lines: list[Line], features: Features, context: Context, windows: WindowSet) -> LineValues:
    columns = features.extracted_columns()
    names = [line.column["name"] for line in lines]
    has_components = any(line.column["loadings"] for line in lines)
    wanted = torch.full([len(columns)], has_components)
    if not has_components:
        wanted[_indices([*names, *map(without_context, names)], columns)] = True

    owners = windows.groups if context.baseline == "subject" else windows.recordings
    rows = _affordable_rows(windows, context, owners)
    values, has_history = _in_context(features, context, wanted, windows, rows, owners)
    # The model did not learn from the others, unless they are all that the sample has of a class.
    labels = windows.labels[rows]
    shown = has_history | ~np.isin(labels, labels[has_history])
    values = values[shown]

    if has_components:
        staged = features.stages(values).double().numpy()
        return LineValues(rows[shown], [staged[:, line.feature] for line in lines], [None] * len(lines))
    computed = [columns[index] for index in wanted.nonzero()[:, 0].tolist()]
    table = values.double().numpy()
    measures = _indices([without_context(name) for name in names], computed)
    alone = [
        Alone(computed[index], table[:, index]) if line.column["context"] else None
        for line, index in zip(lines, measures, strict=True)
    ]
    return LineValues(rows[shown], [table[:, index] for index in _indices(names, computed)], alone)


def _affordable_rows(windows: WindowSet, context: Context, owners: np.ndarray) -> np.ndarray:
    """Return a sample of the windows whose context can be computed from about `MAX_CONTEXT_SAMPLES` of signal."""
    max_read = MAX_CONTEXT_SAMPLES // _size(windows)
    affordable = MAX_SAMPLES // _size(windows)
    everything = np.ones(len(windows.labels), bool)
    lengths = _lengths(windows, owners)
    if sum(lengths.values()) <= max_read:
        return _sampled_rows(windows, everything, affordable)
    if context.options.uses_only_the_past and windows.files:
        # Only each window's own history is read.
        read_for_each = 1 + int(context.history_s / context.window_s)
        return _sampled_rows(windows, everything, min(affordable, max_read // read_for_each))

    # The classes take turns to choose a recording or subject, which is read whole. Each gets at least one.
    rng = np.random.default_rng(0)
    queues = [rng.permutation(np.unique(owners[windows.labels == label])) for label in range(len(windows.classes))]
    chosen: set[str] = set()
    for turn in range(max(map(len, queues))):
        wider = chosen | {queue[turn] for queue in queues if turn < len(queue)}
        if chosen and sum(lengths[owner] for owner in wider) > max_read:
            break
        chosen = wider
    return _sampled_rows(windows, np.isin(owners, list(chosen)), affordable)


def _lengths(windows: WindowSet, owners: np.ndarray) -> dict[str, float]:
    """Return the length of each recording's or subject's signal, in windows."""
    lengths = dict.fromkeys(np.unique(owners).tolist(), 0.0)
    for name, first_row, count in zip(
        *np.unique(windows.recordings, return_index=True, return_counts=True), strict=True
    ):
        whole = windows.files.get(name)
        seconds = whole.stream.samples / whole.stream.sfreq if whole else 0.0
        lengths[owners[first_row]] += seconds * windows.sfreq / windows.window_samples or count
    return lengths


def _in_context(
    features: Features, context: Context, wanted: Tensor, windows: WindowSet, rows: np.ndarray, owners: np.ndarray
) -> tuple[Tensor, np.ndarray]:
    """Return the `wanted` columns of the windows `rows`, and which of those windows have a history."""
    reader = ContextReader(features.extractor, context, wanted)
    values = torch.empty(len(rows), int(wanted.sum()))
    has_history = np.empty(len(rows), bool)
    for owner in np.unique(owners[rows]):
        owned = np.flatnonzero(owners == owner)
        if not windows.files:
            measures = reader.measure(torch.from_numpy(windows.x[owned]))
            origin = (windows.recordings[owned], windows.start_s[owned], windows.groups[owned])
            all_values, history = in_context_of_each_other(reader.context, measures, *origin)
            asked = owners[rows] == owner
            positions = np.searchsorted(owned, rows[asked])
            values[asked] = all_values[positions][:, reader.picked]
            has_history[asked] = history[positions]
            continue
        names = np.unique(windows.recordings[owned])
        grids = reader.grids(
            [Recording.of(windows.files[name], windows.preprocessing, windows.layout) for name in names]
        )
        usual = pooled_median(grids) if context.baseline == "subject" else None
        for name, grid in zip(names, grids, strict=True):
            asked = windows.recordings[rows] == name
            if asked.any():
                result = grid.values(windows.start_s[rows[asked]], usual)
                values[asked] = result.values
                has_history[asked] = result.has_history
    return values, has_history
