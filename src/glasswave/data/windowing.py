"""Cutting a stream into preprocessed windows, a block at a time. Training and prediction both read this way."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from glasswave.data import bipolar
from glasswave.data.preprocessing import Preprocessing
from glasswave.io.channels.derivations import Derivation
from glasswave.io.recording import Stretch
from glasswave.io.stream import Stream

BLOCK_SAMPLES = 2**20
# 100 V. Larger values are fill codes or damage, and would overflow float32 when squared twice.
MAX_MICROVOLTS = 1e8
# Samples of a window that are compared before all are: a live channel differs somewhere among them.
FLAT_PROBES = 8


class Block(NamedTuple):
    """Windows `x` and their start times; and by `(windows, input channels)`, what lacks samples and what is flat."""

    x: np.ndarray
    start_s: np.ndarray
    missing: np.ndarray
    flat: np.ndarray


class Place(NamedTuple):
    """Windows that follow each other in a `stretch`, from its resampled sample `first` on."""

    stretch: Stretch
    first: int
    windows: int


class Windower:
    """Chooses the stream's channels for `preprocessing`. Windows of `samples` start every `step`, or end to end."""

    def __init__(self, stream: Stream, preprocessing: Preprocessing, samples: int, step: int | None = None) -> None:
        self.stream, self.preprocessing, self.samples, self.step = stream, preprocessing, samples, step or samples
        inputs = preprocessing.inputs
        self.derivation: Derivation | None
        if preprocessing.bipolar:
            self.derivation = bipolar.Derivation.of(inputs, stream.channels, stream.path)
            stream.choose(self.derivation.sources())
        else:
            self.derivation = stream.choose_sources(inputs)
        self.channels = list(inputs) if self.derivation else stream.channels
        self.up, self.down = preprocessing.ratio(stream.sfreq)
        self.quick = True
        # Whether windows keep to the multiples of `step` in each stretch, wherever a labelled span starts.
        self.on_grid = False
        self.rate = stream.sfreq * self.up / self.down

    def places(self, start_s: float = 0.0, end_s: float = math.inf) -> Iterator[Place]:
        """For each stretch, where its first window starts, in resampled samples, and how many fit. None spans a gap."""
        for stretch in self.stream.stretches:
            length = (stretch.stop - stretch.start) * self.up // self.down
            first = round(max(0.0, start_s - stretch.onset) * self.rate)
            if self.on_grid:
                first = math.ceil(first / self.step) * self.step
            stop = round(min(length, (end_s - stretch.onset) * self.rate))
            if (count := (stop - first - self.samples) // self.step + 1) > 0:
                yield Place(stretch, first, count)

    def count(self, start_s: float = 0.0, end_s: float = math.inf) -> int:
        return sum(count for _, _, count in self.places(start_s, end_s))

    def blocks(self, start_s: float = 0.0, end_s: float = math.inf) -> Iterator[Block]:
        return (cut() for cut in self.cuts(BLOCK_SAMPLES, self.places(start_s, end_s)))

    def windows_in(self, block_samples: int) -> int:
        per_window = len(self.stream.indices) * max(self.samples, self.step) * max(1, self.down / self.up)
        return max(1, int(block_samples / per_window))

    def cuts(self, block_samples: int, places: Iterable[Place] | None = None) -> Iterator[Callable[[], Block]]:
        """Yield a call that reads each block of the windows at `places`, or of all. Threads may run several at once."""
        most = self.windows_in(block_samples)
        # Our own EDF reader keeps no state. Other formats share a file handle, or a library that wants one caller.
        reading = nullcontext() if self.stream.contents.format.startswith(("EDF", "BDF")) else Lock()
        batch: list[Place] = []
        room = most
        for stretch, first, count in self.places() if places is None else places:
            for done in range(0, count, most):
                piece = Place(stretch, first + done * self.step, min(most, count - done))
                if piece.windows > room:
                    yield partial(self._joined, batch, reading)
                    batch, room = [], most
                batch.append(piece)
                room -= piece.windows
        if batch:
            yield partial(self._joined, batch, reading)

    def _joined(self, places: list[Place], reading: AbstractContextManager[object]) -> Block:
        blocks = [self._block(*place, reading) for place in places]
        return blocks[0] if len(blocks) == 1 else Block(*map(np.concatenate, zip(*blocks, strict=True)))

    def block(self, stretch: Stretch, first: int, count: int) -> Block:
        """`count` windows from the resampled sample `first` of a stretch on."""
        return self._block(stretch, first, count, nullcontext())

    def _block(self, stretch: Stretch, first: int, count: int, reading: AbstractContextManager[object]) -> Block:
        starts = first + self.step * np.arange(count)
        edges = np.stack([starts, starts + self.samples], 1).ravel()
        margin, length = self.preprocessing.margin(self.stream.sfreq), stretch.stop - stretch.start
        start, stop = first // self.up * self.down - margin, math.ceil(edges[-1] / self.up) * self.down + margin
        with reading:
            raw = self.stream.read(stretch.start + max(start, 0), stretch.start + min(stop, length))
        if self.derivation:
            raw = self.derivation.apply(raw, self.stream.channels)
        raw_edges = edges * self.down // self.up - max(start, 0)
        sound = raw.min() > -MAX_MICROVOLTS and raw.max() < MAX_MICROVOLTS
        missing, flat = _faults(raw, raw_edges, sound)
        if not sound:
            _bridge(raw)
        if start < 0 or stop > length:
            raw = np.pad(raw, [(0, 0), (max(0, -start), max(0, stop - length))], "reflect")
        if margin or (self.preprocessing.reference and not self.preprocessing.bipolar):
            raw = self.preprocessing.apply(raw, self.stream.sfreq, self.quick)
        x = raw[:, first % self.up :][:, : edges[-1] - first]
        x = np.lib.stride_tricks.sliding_window_view(x, self.samples, 1)[:, :: self.step].swapaxes(0, 1)
        return Block(x.astype(np.float32, order="C"), stretch.onset + starts / self.rate, missing, flat)


def overlapping(start_s: np.ndarray, window_s: float, times: Iterable[tuple[float, float]]) -> np.ndarray:
    """Return which of the windows that start at `start_s` overlap any of the `times`, each a start and an end."""
    touched = np.zeros(len(start_s), dtype=bool)
    for begin_s, end_s in times:
        touched |= (start_s < end_s) & (start_s + window_s > begin_s)
    return touched


def _faults(raw: np.ndarray, edges: np.ndarray, sound: bool) -> tuple[np.ndarray, np.ndarray]:
    """`missing` and `flat` of the windows whose starts and ends alternate in `edges`. `sound` data lacks nothing."""
    starts, ends = edges[::2], edges[1::2]
    missing, flat = np.zeros((2, len(starts), len(raw)), bool)
    suspects = np.arange(len(raw))
    if sound:
        places = starts + (ends - starts) * np.arange(FLAT_PROBES)[:, None] // FLAT_PROBES
        probes = raw[:, np.minimum(places, edges[-1] - 1)]
        suspects = np.flatnonzero((probes == probes[:, :1]).all(1).any(1))
    # Every other result is for what lies between a window's end and the next one's start.
    bounds = np.minimum(edges[:-1], edges[-1] - 1)
    for channel in suspects:
        highest, lowest = (f.reduceat(raw[channel, : edges[-1]], bounds)[::2] for f in (np.maximum, np.minimum))
        missing[:, channel] = ~((highest < MAX_MICROVOLTS) & (lowest > -MAX_MICROVOLTS))
        flat[:, channel] = highest == lowest
    return missing, flat


def _bridge(raw: np.ndarray) -> None:
    """Draw straight lines over missing samples, so that a filter does not spread them to sound windows."""
    for channel in raw:
        sound = np.abs(channel) < MAX_MICROVOLTS
        if not sound.all():
            known = np.flatnonzero(sound)
            channel[~sound] = np.interp(np.flatnonzero(~sound), known, channel[known]) if len(known) else 0.0
