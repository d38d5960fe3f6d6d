"""Windows that know their recording and time, and keep the rest of the recording when rows are chosen from them."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from glasswave.data.array_grid import REMEDY, SLACK, check_gaps, end_to_end, gaps_between
from glasswave.data.arrays import Windows, as_windows, epoch_parts, refuse_other_mne
from glasswave.data.dataset_files import DatasetFiles
from glasswave.data.epoch_times import epoch_times
from glasswave.data.labelled_arrays import one_each
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError

# The most samples of a grid in memory that are copied and preprocessed at once.
GRID_BLOCK_SAMPLES = 2**24


class TimedWindows:
    """Windows with each one's recording and time: the `X` of an `EEGClassifier` with context.

        windows = TimedWindows(X, recordings, start_s)      # whole recordings, labelled or not
        cross_val_score(classifier, windows[is_labelled], y, groups=subjects, cv=GroupKFold())

    Indexing chooses the rows to train on or to answer. All windows that were given stay their context, so a window's
    answer depends neither on the order of the rows nor on how they are split. `np.asarray` gives the chosen rows in µV.

    Args:
        X: `(windows, channels, samples)` in µV, `(windows, samples)`, MNE Epochs, or a list of Epochs.
        recordings: `(windows,)` names, or one name for all. Epochs need none: they have `metadata["recording"]`, or
            else each of the Epochs is one recording.
        start_s: `(windows,)`, the start of each window in its recording, in seconds. Epochs have it in their events.
        subjects: `(windows,)` names, or one name for all, for `context.baseline=subject`. Epochs may have
            `metadata["subject"]`. With subjects, two people's recordings may have the same name.

    Raises:
        GlasswaveError: If an array comes without its recordings or times, or one of them is missing.
    """

    def __init__(
        self,
        X: Any,
        recordings: ArrayLike | None = None,
        start_s: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> None:
        self._pool = _pool_of(X, recordings, start_s, subjects)
        self._rows = np.arange(len(self._pool.start_s))

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self._pool.window_shape)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, rows: Any) -> Self:
        if isinstance(rows, tuple):
            # scikit-learn asks for X[rows, ...].
            if rows[1:] != (Ellipsis,):
                raise GlasswaveError("TimedWindows are indexed by row only. Choose channels or samples beforehand.")
            rows = rows[0]
        chosen = copy(self)
        chosen._rows = self._rows[rows].reshape(-1)
        return chosen

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(as_windows(signal_of(self)).x.reshape(self.shape), dtype)

    def __repr__(self) -> str:
        return f"<TimedWindows {self.shape} of {len(set(self._pool.recordings[self._rows]))} recordings>"


@dataclass(frozen=True)
class Pool:
    """All windows that a `TimedWindows` was made of, whichever rows have been chosen since.

    Attributes:
        signal: An array, which may know its channels and rate, or a list of Epochs.
        recordings: `(windows,)` names, each of which stands for one recording.
        start_s: `(windows,)` float64.
        subjects: `(windows,)` names, if they are known.
        rank: `(windows,)`, each window's place in the order in which windows are trained on.
        files: The files that the grids are read from. Without them, the windows themselves are the grids.
        doubt: Why the recordings may be wrong, or empty.
    """

    signal: Windows | list[Any]
    recordings: np.ndarray
    start_s: np.ndarray
    subjects: np.ndarray | None
    rank: np.ndarray
    files: DatasetFiles | None = None
    doubt: str = ""

    @cached_property
    def window_shape(self) -> tuple[int, ...]:
        if isinstance(self.signal, Windows):
            return self.signal.x.shape[1:]
        return as_windows([part[:1] for part in self.signal]).x.shape[1:]

    def take(self, rows: np.ndarray) -> Windows | list[Any]:
        """Return the signal of these rows, in a form that `as_windows` takes."""
        if isinstance(self.signal, Windows):
            return self.signal._replace(x=self.signal.x[rows])
        first_rows = np.cumsum([0, *map(len, self.signal)])
        if first_rows[-1] != len(self.start_s):
            raise GlasswaveError("Epochs were dropped after TimedWindows was made of them. Make it again.")
        parts = np.searchsorted(first_rows, rows, "right") - 1
        runs = groupby(zip(parts, rows - first_rows[parts], strict=True), key=lambda place: place[0])
        return [self.signal[part][[row for _, row in places]] for part, places in runs]

    @cached_property
    def _rows_by_recording(self) -> dict[str, np.ndarray]:
        """The rows of each recording, in the order of time."""
        order = np.lexsort((self.start_s, self.recordings))
        names, first_positions = np.unique(self.recordings[order], return_index=True)
        return dict(zip(names.tolist(), np.split(order, first_positions[1:]), strict=True))

    def _grid_rows(self, recording: str, window_s: float, in_time: bool) -> np.ndarray:
        """Return the rows that are a recording's grid. A context that looks back `in_time` needs them end to end."""
        rows = self._rows_by_recording[recording]
        start_s = self.start_s[rows]
        if (is_repeated := np.diff(start_s) < SLACK * window_s).any():
            raise GlasswaveError(
                f"Two windows of the recording {recording} start at {start_s[1:][is_repeated][0]:g} s. Give each "
                "window once, with its start in seconds, and each recording a name of its own."
            )
        on_grid = end_to_end(start_s, window_s)
        if on_grid is not None:
            return rows[on_grid]
        if not in_time:
            return rows
        raise GlasswaveError(
            f"The windows of the recording {recording} are {window_s:g} s long, and overlap at uneven steps, so it is "
            f"unclear which of them make up the time before a window. {REMEDY}"
        )

    def grid(self, recording: str, window_s: float, in_time: bool) -> Iterator[tuple[Any, np.ndarray]]:
        """Yield a recording's grid in blocks, in the order of time: the signal as `take` gives it, and the starts."""
        if self.files:
            assert isinstance(self.signal, Windows)
            for x, start_s in self.files.grid(recording):
                yield self.signal._replace(x=x), start_s
            return
        rows = self._grid_rows(recording, window_s, in_time)
        size = max(1, GRID_BLOCK_SAMPLES // int(np.prod(self.window_shape)))
        for first in range(0, len(rows), size):
            block = rows[first : first + size]
            block = block[self._are_complete(block)]
            if len(block):
                yield self.take(block), self.start_s[block]

    def _are_complete(self, rows: np.ndarray) -> np.ndarray:
        """Return which of the rows lack no sample."""
        signal = self.take(rows)
        if isinstance(signal, Windows):
            return np.isfinite(signal.x).reshape(len(rows), -1).all(1)
        # Other channels of Epochs, such as an eye tracker's, may well lack samples.
        return np.concatenate([np.isfinite(part.get_data("data", verbose="error")).all((1, 2)) for part in signal])

    def check_hides_labels(self, rows: np.ndarray, labels: np.ndarray, window_s: float) -> None:
        """Refuse grids whose gaps show where the `labels` of the `rows` change. Files' grids know no labels."""
        if self.files:
            return
        gaps = []
        before = []
        after = []
        for recording in np.unique(self.recordings[rows]).tolist():
            own = np.flatnonzero(self.recordings[rows] == recording)
            own = own[np.argsort(self.start_s[rows[own]])]
            grid_start_s = self.start_s[self._grid_rows(recording, window_s, in_time=True)]
            gaps.append(gaps_between(self.start_s[rows[own]], grid_start_s, window_s))
            before.append(labels[own[:-1]])
            after.append(labels[own[1:]])
        check_gaps(np.concatenate(gaps), np.concatenate(before), np.concatenate(after))


def _pool_of(X: Any, recordings: ArrayLike | None, start_s: ArrayLike | None, subjects: ArrayLike | None) -> Pool:
    """Check a user's windows and their places. Epochs supply what is not given."""
    refuse_other_mne(X)
    signal: Windows | list[Any]
    doubt = ""
    if parts := epoch_parts(X):
        # Epochs that are not loaded know their number only after this.
        signal = [part.drop_bad(verbose="error") for part in parts]
        count = sum(map(len, signal))
        found = epoch_times(signal)
        doubt = found.doubt if recordings is None else ""
        recordings = found.recordings if recordings is None else recordings
        start_s = found.start_s if start_s is None else start_s
        subjects = found.subjects if subjects is None else subjects
    else:
        signal = Windows(np.asarray(X))
        if signal.x.ndim not in (2, 3):
            raise GlasswaveError(f"X must be (windows, channels, samples) or (windows, samples), not {signal.x.shape}.")
        count = len(signal.x)
    if recordings is None or start_s is None:
        raise GlasswaveError("An array needs each window's recording and start: TimedWindows(X, recordings, start_s).")

    names = _names(recordings, count, "recordings")
    people = None if subjects is None else _names(subjects, count, "subjects")
    if people is not None:
        names = people + "/" + names
    seconds = _seconds(start_s, count)
    rank = np.argsort(np.lexsort((seconds, names)))
    return Pool(signal, names, seconds, people, rank, doubt=doubt)


def _names(values: ArrayLike, count: int, name: str) -> np.ndarray:
    """Return a text for each of `count` windows. A single value stands for all of them."""
    return one_each(np.full(count, values) if np.ndim(values) == 0 else values, count, name).astype(str)


def _seconds(start_s: ArrayLike, count: int) -> np.ndarray:
    given = one_each(np.atleast_1d(start_s), count, "start_s")
    try:
        # Dates and durations would become numbers in a unit of their own.
        seconds = None if given.dtype.kind in "mM" else given.astype(np.float64)
    except (TypeError, ValueError):
        seconds = None
    if seconds is None or not np.isfinite(seconds).all():
        raise GlasswaveError("start_s must be finite numbers: the seconds from the recording's start to each window.")
    return seconds


def of_window_set(loaded: WindowSet) -> TimedWindows:
    """Return a dataset's labelled windows. Their context is read from their files, where they have any."""
    signal = Windows(loaded.x[:], loaded.channels, loaded.sfreq)
    subjects = loaded.groups if loaded.grouped_by == "subject" else None
    files = DatasetFiles(loaded.files, loaded.preprocessing, loaded.window_samples) if loaded.files else None
    windows = TimedWindows(signal.x, loaded.recordings, loaded.start_s)
    # They are trained on in the order in which `glasswave train` has them.
    windows._pool = replace(windows._pool, signal=signal, subjects=subjects, rank=windows._rows, files=files)
    return windows


def pool_and_rows(windows: TimedWindows) -> tuple[Pool, np.ndarray]:
    """Return all windows that `windows` was made of, and the rows that are chosen."""
    return windows._pool, windows._rows


def signal_of(X: Any) -> Any:
    """Return the chosen rows of `TimedWindows` as `as_windows` takes them, and any other `X` as it is."""
    return X._pool.take(X._rows) if isinstance(X, TimedWindows) else X
