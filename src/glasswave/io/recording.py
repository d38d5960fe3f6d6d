"""What a reader finds in a file, and the recording that is made of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

# Right, front and up from about the centre of the head, in any unit.
Position = tuple[float, float, float]


class Annotation(NamedTuple):
    """An event in a recording. Its onset counts from the first sample, and both times are in seconds."""

    onset: float
    duration: float
    description: str


class Stretch(NamedTuple):
    """A run of samples without a gap, from `start` up to `stop`, which begins `onset` seconds into the recording."""

    start: int
    stop: int
    onset: float


class Filters(NamedTuple):
    """The filters that a header says were applied to a channel. None is no filter, or no word of one."""

    high_pass_hz: float | None = None
    low_pass_hz: float | None = None


@dataclass(frozen=True)
class Recording:
    """The EEG of one file, in µV and at one sampling rate.

    Sample i of a stretch lies `onset + (i − start) / sfreq` seconds after the recording's first sample.

    Attributes:
        data: `(channels, samples)` in µV, with the stretches end to end.
        sfreq: The sampling rate in Hz.
        channels: The name of each row of `data`.
        annotations: The events, each with its onset and duration in seconds, and its description.
        stretches: The runs of samples without a gap; a continuous recording has one.
        left_out: The file's other channels by name, each with the reason why it is not here.
    """

    data: np.ndarray
    sfreq: float
    channels: list[str]
    annotations: list[Annotation]
    stretches: list[Stretch]
    left_out: dict[str, str]


@dataclass(frozen=True)
class Channel:
    """One channel of a file, as the file describes it.

    Attributes:
        name: The channel's name.
        sfreq: Its sampling rate in Hz.
        samples: Its length in samples.
        unit: Its unit as the file spells it.
        scale: The factor that turns what the reader returns into µV; None where the file names no voltage.
        reason: Why the channel is no EEG, or None. A reader sets it only where the format itself says so.
        unreadable: Whether the channel cannot even be asked for by name.
        kind: The type that the file states, such as eeg, stim or misc; empty where a library only assumes one.
        position: The electrode's position, where the file gives one.
        filters: The filters that the file states, rightly or not.
    """

    name: str
    sfreq: float
    samples: int
    unit: str = ""
    scale: float | None = None
    reason: str | None = None
    unreadable: bool = False
    kind: str = ""
    position: Position | None = None
    filters: Filters = field(default_factory=Filters)

    @property
    def is_bad(self) -> bool:
        """Whether the file or its sidecar marks this channel as bad."""
        return (self.reason or "").startswith("marked as bad")


@dataclass(frozen=True)
class Contents:
    """An open file, as the reader of its format returns it.

    Attributes:
        format: The format's name, for the user.
        channels: All of the file's channels, whether EEG or not.
        read: `read(indices, start, stop)` returns channels of one rate as a new float64 array `(channels, samples)`.
        annotations: The events that the file holds.
        breaks: For each gap, the seconds of data before it, and the time at which the data goes on.
        start: The clock time of the first sample as the file gives it, without a time zone.
        epoched: Whether the file holds epochs, laid end to end. Each is then a stretch of its own, and its event is
            an annotation without a duration at the epoch's time zero.
        files: The files that `read` takes the samples from; none where the samples are in memory.
    """

    format: str
    channels: list[Channel]
    read: Callable[[list[int], int, int], np.ndarray]
    annotations: list[Annotation] = field(default_factory=list)
    breaks: list[tuple[float, float]] = field(default_factory=list)
    start: datetime | None = None
    epoched: bool = False
    files: tuple[Path, ...] = ()


class ChannelFacts(NamedTuple):
    """What a sidecar says of a channel: its type, such as EEG or MISC; its unit; and whether it is marked bad."""

    kind: str = ""
    unit: str = ""
    bad: bool = False
