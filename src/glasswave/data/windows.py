"""A labelled set of equally long windows: what every data source produces."""

import hashlib
from copy import copy
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from glasswave.data.cues import Cues
from glasswave.data.file_windows import FileWindows
from glasswave.data.fingerprints import fingerprints
from glasswave.data.preprocessing import Preprocessing
from glasswave.errors import GlasswaveError, listing
from glasswave.features.base import Layout, Site
from glasswave.io.stream import Stream

MAX_SAMPLES = 2**32
DIGEST_SAMPLES = 2**22
MAX_CLASSES = 100
MIN_WINDOW_SAMPLES = 16


@dataclass(frozen=True)
class Origin:
    """How a recording was acquired, as its file tells it. `channels` are all that it holds, used or not."""

    sfreq: float
    format: str
    channels: tuple[str, ...]
    start: datetime | None
    seconds: float


@dataclass(frozen=True)
class WholeRecording:
    """A recording's file, for reading it again from end to end, and the times at which its signal is marked bad."""

    stream: Stream
    bad: list[tuple[float, float]]

    def reopened(self) -> Stream:
        """Return a copy of the stream, in which the caller may choose channels without affecting others."""
        stream = copy(self.stream)
        stream.check_unchanged()
        stream.available = list(stream.available)
        return stream


@dataclass(frozen=True)
class GridSurvey:
    """What is kept of a recording's grid: the rising starts of its sound windows, and a hash of all its signal."""

    start_s: np.ndarray
    digest: str


@dataclass(frozen=True)
class WindowSet:
    """Labelled windows of equal length, and where each came from.

    Attributes:
        x: `(windows, channels, samples)` float32 in µV, after preprocessing.
        labels: `(windows,)`, each window's index in `classes`.
        recordings: `(windows,)`, the name of each window's recording.
        groups: `(windows,)`, the subject or recording. A split keeps each group's windows together.
        start_s: `(windows,)`, the start of each window in its recording.
        grouped_by: What the groups are: "subject" or "recording".
        source: The dataset's name, for messages and the report.
        notes: What the user should know about the data, such as what was left out.
    """

    x: np.ndarray | FileWindows
    labels: np.ndarray
    recordings: np.ndarray
    groups: np.ndarray
    start_s: np.ndarray
    classes: list[str]
    channels: tuple[str, ...]
    sfreq: float
    grouped_by: str
    source: str
    notes: list[str] = field(default_factory=list)
    preprocessing: Preprocessing = field(default_factory=Preprocessing)
    # The rates of the files, before resampling.
    rates: list[float] = field(default_factory=list)
    # The windows' length, where `x` holds only their beginnings.
    full_length: int | None = None
    # By recording, where the windows were cut from the user's files.
    origins: dict[str, Origin] = field(default_factory=dict)
    # "train" or "test" for each window, where a manifest has a split column.
    split_assignment: np.ndarray | None = None
    # How much each window counts in training, where the estimator was given `sample_weight`.
    weights: np.ndarray | None = None
    # Where the windows are locked to markers or epochs.
    cues: Cues | None = None
    # By recording, where the windows were cut from the user's files.
    files: dict[str, WholeRecording] = field(default_factory=dict)
    # Where each channel lies, if the names do not say so. `data.sites.with_sites` fills them in.
    sites: tuple[Site, ...] | None = None
    # Each window's value of each covariate, as `parse_covariate` gives them. No model gets these.
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    # By recording, where a model with context is trained on files. `data.recordings.grids.with_grids` fills them in.
    grids: dict[str, GridSurvey] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.classes) > MAX_CLASSES:
            self.check_trainable()

    def check_trainable(self) -> None:
        """Refuse data with too few or too many classes. A stored model can be scored on a single one."""
        if not 2 <= len(self.classes) <= MAX_CLASSES:
            raise GlasswaveError(
                f"Training needs 2 to {MAX_CLASSES} classes, but the data has {len(self.classes)}: "
                f"{listing(self.classes)}."
            )

    @property
    def window_samples(self) -> int:
        return self.full_length or self.x.shape[2]

    @property
    def layout(self) -> Layout:
        return Layout(self.channels, self.sfreq, self.window_samples, self.sites)

    @cached_property
    def signal_digest(self) -> str:
        """A hash of the windows' samples."""
        return self.x.digest() if isinstance(self.x, FileWindows) else array_digest(self.x)

    def fingerprints(self) -> np.ndarray:
        """Return a number for each window, by which the window can be recognised in other data."""
        return self.x.fingerprints() if isinstance(self.x, FileWindows) else fingerprints(self.x)

    def digest(self, signal_digest: str | None = None) -> str:
        """Return a hash that changes whenever anything does that a run depends on."""
        parts: list[object] = [signal_digest or self.signal_digest, self.layout, self.classes]
        parts += [array.tolist() for array in (self.labels, self.recordings, self.groups, self.start_s)]
        if self.split_assignment is not None:
            parts.append(self.split_assignment.tolist())
        parts += [(name, values.tolist()) for name, values in self.covariates.items()]
        parts += [(name, grid.digest) for name, grid in self.grids.items()]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def facts(self) -> dict[str, Any]:
        """Return the summary that `metrics.json` stores under `data`."""
        return {
            "source": self.source,
            "classes": self.classes,
            "windows": np.bincount(self.labels, minlength=len(self.classes)).tolist(),
            "recordings": len(np.unique(self.recordings)),
            "groups": len(np.unique(self.groups)),
            **self.layout.as_dict(),
            "rates": self.rates,
            "preprocessing": asdict(self.preprocessing),
            "notes": self.notes,
        }

    def rows_by_recording(self) -> dict[str, np.ndarray]:
        """Return the rising rows of each recording."""
        order = np.argsort(self.recordings, kind="stable")
        names, first_positions = np.unique(self.recordings[order], return_index=True)
        return dict(zip(names.tolist(), np.split(order, first_positions[1:]), strict=True))

    def selected(self, rows: np.ndarray) -> "WindowSet":
        """Return a set of only the rising `rows`. Windows that lie in their files stay there."""
        return self.repeated(rows, self.x.selected(rows) if isinstance(self.x, FileWindows) else self.x[rows])

    def repeated(self, rows: np.ndarray, x: np.ndarray | FileWindows) -> "WindowSet":
        """Return a set of the signals `x`, in which `x[i]` has the label and origin of this set's window `rows[i]`."""
        return replace(
            self,
            x=x,
            labels=self.labels[rows],
            recordings=self.recordings[rows],
            groups=self.groups[rows],
            start_s=self.start_s[rows],
            split_assignment=None if self.split_assignment is None else self.split_assignment[rows],
            covariates={name: values[rows] for name, values in self.covariates.items()},
        )


def array_digest(x: np.ndarray | FileWindows) -> str:
    """Return a hash of the shape and all samples of `(windows, channels, samples)`."""
    digest = hashlib.sha256(repr(x.shape).encode())
    rows_at_once = max(1, DIGEST_SAMPLES // x[0].size)
    for first in range(0, len(x), rows_at_once):
        digest.update(np.ascontiguousarray(x[first : first + rows_at_once]).data)
    return digest.hexdigest()


def window_length(sfreq: float, window_s: float) -> int:
    """Return `data.window_s` in samples, and refuse a window that is too short."""
    samples = round(window_s * sfreq)
    if samples < MIN_WINDOW_SAMPLES:
        raise GlasswaveError(
            f"data.window_s={window_s:g} is {samples} samples at {sfreq:g} Hz; a window needs {MIN_WINDOW_SAMPLES}."
        )
    return samples


def step_length(sfreq: float, step_s: float) -> int:
    """Return `data.step_s` in samples, and refuse a step of less than one."""
    samples = round(step_s * sfreq)
    if not samples:
        raise GlasswaveError(f"data.step_s={step_s:g} is less than one sample at {sfreq:g} Hz. Raise it.")
    return samples


def check_size(samples: int, remedy: str) -> None:
    """Refuse to hold more than `MAX_SAMPLES` samples in memory. `remedy` ends the message."""
    if samples > MAX_SAMPLES:
        raise GlasswaveError(
            f"The windows would take {samples * 4 / 2**30:.0f} GiB, and at most {MAX_SAMPLES * 4 // 2**30} GiB "
            f"are held in memory. {remedy}"
        )
