"""Cut a recording into preprocessed windows, a block at a time. Training and prediction both read this way.

A *stretch* is a part of a recording without a gap. *Raw* samples are counted at the file's rate, and all other sample
counts at the rate after resampling.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from functools import partial
from itertools import pairwise
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glasswave.data import bipolar
from glasswave.data.preprocessing import Preprocessing
from glasswave.errors import GlasswaveError
from glasswave.io.channels.derivations import Derivation
from glasswave.io.recording import Stretch
from glasswave.io.stream import Stream

BLOCK_SAMPLES = 2**20
# 100 V. Larger values are fill codes or damage, and would overflow float32 when squared twice.
MAX_MICROVOLTS = 1e8
# Samples of a window that are compared before all are: a live channel differs somewhere among them.
FLAT_PROBES = 8


class Block(NamedTuple):
    """Windows that were read together.

    Attributes:
        x: `(windows, output channels, samples)` float32 in µV, after preprocessing.
        start_s: `(windows,)`, the start of each window in its recording.
        missing: `(windows, input channels)`, true where a sample is NaN or implausibly large.
        flat: `(windows, input channels)`, true where the raw signal does not change at all.
    """

    x: np.ndarray
    start_s: np.ndarray
    missing: np.ndarray
    flat: np.ndarray


class Place(NamedTuple):
    """A number of consecutive `windows` in a `stretch`, starting at its resampled sample `first`."""

    stretch: Stretch
    first: int
    windows: int


class Windower:
    """Cuts one recording into preprocessed windows.

    Args:
        stream: The recording. The windower selects in this stream the channels that `preprocessing` needs.
        preprocessing: Resolved settings, which name the input channels.
        samples: The length of a window, after resampling.
        step: The samples from one window's start to the next. By default, windows lie end to end.
    """

    def __init__(self, stream: Stream, preprocessing: Preprocessing, samples: int, step: int | None = None) -> None:
        self.stream = stream
        self.preprocessing = preprocessing
        self.samples = samples
        self.step = step or samples

        inputs = preprocessing.inputs
        self.derivation: Derivation | None
        if preprocessing.bipolar:
            self.derivation = bipolar.Derivation.of(inputs, stream.channels, stream.path)
            stream.choose(self.derivation.sources())
        else:
            self.derivation = stream.choose_sources(inputs)
        self.channels = list(inputs) if self.derivation else stream.channels

        # Resampling turns every `down` raw samples into `up` samples.
        self.up, self.down = preprocessing.ratio(stream.sfreq)
        self.rate = stream.sfreq * self.up / self.down

    def places(self, start_s: float = 0.0, end_s: float = math.inf, *, on_grid: bool = False) -> Iterator[Place]:
        """Yield the windows that fit between two times, as one `Place` for each stretch. No window spans a gap.

        The first window starts at `start_s`. With `on_grid`, it starts at the stretch's next multiple of `step`.
        """
        for stretch in self.stream.stretches:
            length = (stretch.stop - stretch.start) * self.up // self.down
            first = round(max(0.0, start_s - stretch.onset) * self.rate)
            if on_grid:
                first = math.ceil(first / self.step) * self.step
            stop = round(min(length, (end_s - stretch.onset) * self.rate))
            count = (stop - first - self.samples) // self.step + 1
            if count > 0:
                yield Place(stretch, first, count)

    def count(self, start_s: float = 0.0, end_s: float = math.inf, *, on_grid: bool = False) -> int:
        """Return the number of windows that fit between two times."""
        return sum(place.windows for place in self.places(start_s, end_s, on_grid=on_grid))

    def with_step(self, step: int) -> "Windower":
        """Return a windower on the same stream whose consecutive windows start `step` samples apart."""
        other = copy(self)
        other.step = step
        return other

    def starts_s(self, places: Iterable[Place]) -> np.ndarray:
        """Return the start of each window at `places`."""
        starts = [
            stretch.onset + (first + self.step * np.arange(count)) / self.rate for stretch, first, count in places
        ]
        return np.concatenate([np.zeros(0), *starts])

    def at(self, start_s: np.ndarray) -> tuple["Windower", list[Place]]:
        """Return a windower and places that give the windows with these starts, in their order.

        That windower has the commonest step, so that overlapping windows are read and filtered together.
        """
        stretches = self.stream.stretches
        onsets = np.array([stretch.onset for stretch in stretches])
        stretch_of = np.searchsorted(onsets, start_s + 0.5 / self.rate, "right") - 1
        firsts = np.round((start_s - onsets[stretch_of]) * self.rate).astype(int)
        lengths = np.array([(stretch.stop - stretch.start) * self.up // self.down for stretch in stretches])
        is_outside = (stretch_of < 0) | (firsts + self.samples > lengths[stretch_of])
        if is_outside.any():
            raise GlasswaveError(f"{self.stream.path} has no whole window at {start_s[is_outside][0]:g} s.")

        steps = np.where(np.diff(stretch_of) == 0, np.diff(firsts), 0)
        near_steps = steps[(steps > 0) & (steps <= self.samples)]
        step = int(np.bincount(near_steps).argmax()) if len(near_steps) else self.samples
        bounds = [0, *(np.flatnonzero(steps != step) + 1).tolist(), len(start_s)]
        runs = [(first, stop) for first, stop in pairwise(bounds) if stop > first]
        places = [Place(stretches[stretch_of[first]], int(firsts[first]), stop - first) for first, stop in runs]
        return self.with_step(step), places

    def blocks(self, start_s: float = 0.0, end_s: float = math.inf) -> Iterator[Block]:
        """Read the windows between two times, a block at a time."""
        return (read_block() for read_block in self.cuts(BLOCK_SAMPLES, self.places(start_s, end_s)))

    def windows_in(self, block_samples: int) -> int:
        """Return how many windows fit in a block of `block_samples` over all channels; at least one."""
        samples_per_window = len(self.stream.indices) * max(self.samples, self.step) * max(1, self.down / self.up)
        return max(1, int(block_samples / samples_per_window))

    def split(self, place: Place, max_windows: int) -> Iterator[Place]:
        """Split a place into pieces of at most `max_windows` windows."""
        for done in range(0, place.windows, max_windows):
            yield Place(place.stretch, place.first + done * self.step, min(max_windows, place.windows - done))

    def cuts(self, block_samples: int, places: Iterable[Place] | None = None) -> Iterator[Callable[[], Block]]:
        """Group windows into blocks, and yield a function that reads each block. Threads may run several at once.

        Args:
            block_samples: The size of a block, in samples over all channels.
            places: The windows to read. By default, those of the whole recording.
        """
        if places is None:
            places = self.places()
        max_windows = self.windows_in(block_samples)
        # Our own EDF reader keeps no state. Other formats share a file handle, or a library that wants one caller.
        is_thread_safe = self.stream.contents.format.startswith(("EDF", "BDF"))
        read_lock = nullcontext() if is_thread_safe else Lock()

        batch: list[Place] = []
        room = max_windows
        for place in places:
            for piece in self.split(place, max_windows):
                if piece.windows > room:
                    yield partial(self._read_places, batch, read_lock)
                    batch = []
                    room = max_windows
                batch.append(piece)
                room -= piece.windows
        if batch:
            yield partial(self._read_places, batch, read_lock)

    def block(self, stretch: Stretch, first: int, count: int, *, quick: bool = True) -> Block:
        """Read `count` consecutive windows of a stretch, starting at its resampled sample `first`.

        `quick` allows the faster resampler; see `Preprocessing.apply`.
        """
        return self._read_place(Place(stretch, first, count), nullcontext(), quick)

    def _read_places(self, places: list[Place], read_lock: AbstractContextManager[object]) -> Block:
        return concatenate_blocks([self._read_place(place, read_lock, quick=True) for place in places])

    def _read_place(self, place: Place, read_lock: AbstractContextManager[object], quick: bool) -> Block:
        """Read the raw signal under a place's windows, check and preprocess that signal, and cut it into windows."""
        stretch, first, count = place
        starts = first + self.step * np.arange(count)
        edges = np.stack([starts, starts + self.samples], 1).ravel()  # start, end, start, end, ...

        # Read whole resampling periods, and a margin on both sides for the filters.
        margin = self.preprocessing.margin(self.stream.sfreq)
        raw_length = stretch.stop - stretch.start
        raw_start = first // self.up * self.down - margin
        raw_stop = math.ceil(edges[-1] / self.up) * self.down + margin
        read_start = max(raw_start, 0)
        read_stop = min(raw_stop, raw_length)
        with read_lock:
            signal = self.stream.read(stretch.start + read_start, stretch.start + read_stop)  # (channels, samples)
        if self.derivation:
            signal = self.derivation.apply(signal, self.stream.channels)

        # Look for faults before a filter hides them.
        raw_edges = edges * self.down // self.up - read_start
        is_complete = signal.min() > -MAX_MICROVOLTS and signal.max() < MAX_MICROVOLTS
        missing, flat = _missing_and_flat(signal, raw_edges, is_complete)
        if not is_complete:
            _interpolate_missing(signal)

        # Mirror the signal where the margin lies outside the stretch.
        if raw_start < 0 or raw_stop > raw_length:
            signal = np.pad(signal, [(0, 0), (read_start - raw_start, raw_stop - read_stop)], "reflect")
        is_rereferenced = self.preprocessing.reference and not self.preprocessing.bipolar
        if margin or is_rereferenced:
            signal = self.preprocessing.apply(signal, self.stream.sfreq, quick)

        # The signal now starts with the resampling period that holds the first window's start.
        offset = first % self.up
        signal = signal[:, offset : offset + edges[-1] - first]
        x = sliding_window_view(signal, self.samples, axis=1)[:, :: self.step]  # (channels, windows, samples)
        x = x.swapaxes(0, 1).astype(np.float32, order="C")  # (windows, channels, samples)
        return Block(x, stretch.onset + starts / self.rate, missing, flat)


def concatenate_blocks(blocks: list[Block]) -> Block:
    """Join the windows of several blocks. A single block is returned without a copy."""
    if len(blocks) == 1:
        return blocks[0]
    return Block(*(np.concatenate(arrays) for arrays in zip(*blocks, strict=True)))


def overlapping(start_s: np.ndarray, window_s: float, times: Iterable[tuple[float, float]]) -> np.ndarray:
    """Return which of the windows that start at `start_s` overlap any of the `times`, each a start and an end."""
    touched = np.zeros(len(start_s), dtype=bool)
    for begin_s, end_s in times:
        touched |= (start_s < end_s) & (start_s + window_s > begin_s)
    return touched


def _missing_and_flat(raw: np.ndarray, edges: np.ndarray, is_complete: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return where windows lack samples and where they are flat, each as `(windows, channels)`.

    Args:
        raw: `(channels, samples)`.
        edges: `(2 * windows,)`, the start and the end of each window in turn.
        is_complete: Whether `raw` is known to lack no sample. Then only channels that look flat are read in full.
    """
    starts = edges[::2]
    ends = edges[1::2]
    last_end = edges[-1]
    missing, flat = np.zeros((2, len(starts), len(raw)), bool)

    suspects = np.arange(len(raw))
    if is_complete:
        positions = starts + (ends - starts) * np.arange(FLAT_PROBES)[:, None] // FLAT_PROBES  # (probes, windows)
        probes = raw[:, np.minimum(positions, last_end - 1)]  # (channels, probes, windows)
        looks_flat = (probes == probes[:, :1]).all(1)  # (channels, windows)
        suspects = np.flatnonzero(looks_flat.any(1))

    # `reduceat` reduces from each bound to the next. Every other result is for the time between two windows.
    bounds = np.minimum(edges[:-1], last_end - 1)
    for channel in suspects:
        signal = raw[channel, :last_end]
        highest = np.maximum.reduceat(signal, bounds)[::2]
        lowest = np.minimum.reduceat(signal, bounds)[::2]
        missing[:, channel] = ~((highest < MAX_MICROVOLTS) & (lowest > -MAX_MICROVOLTS))
        flat[:, channel] = highest == lowest
    return missing, flat


def _interpolate_missing(raw: np.ndarray) -> None:
    """Draw straight lines over missing samples, in place, so that a filter does not spread them to good windows."""
    for channel in raw:
        is_known = np.abs(channel) < MAX_MICROVOLTS
        if is_known.all():
            continue
        known = np.flatnonzero(is_known)
        if len(known):
            channel[~is_known] = np.interp(np.flatnonzero(~is_known), known, channel[known])
        else:
            channel[:] = 0.0
