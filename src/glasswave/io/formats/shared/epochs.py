"""What the formats with epochs share: laying them end to end, each with its event."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from glasswave.io.recording import Annotation, Channel, Contents


class Epoch(NamedTuple):
    """`data` is `(channels, samples)`, and `tmin` the time of its first sample, in seconds from its events."""

    data: np.ndarray
    tmin: float
    events: Sequence[str] = ()


def from_epochs(name: str, channels: list[Channel], epochs: Sequence[Epoch], epoched: bool = True) -> Contents:
    rate = channels[0].sfreq
    edges = np.array([0, *accumulate(epoch.data.shape[1] for epoch in epochs)])

    def read(indices: list[int], start: int, stop: int) -> np.ndarray:
        data = np.empty((len(indices), stop - start))
        for number in range(int(np.searchsorted(edges, start, "right")) - 1, int(np.searchsorted(edges, stop))):
            edge = edges[number]
            first, last = max(start, edge), min(stop, edges[number + 1])
            data[:, first - start : last - start] = epochs[number].data[indices, first - edge : last - edge]
        return data

    starts = (edges[:-1] / rate).tolist()
    annotations = [
        Annotation(round(start - epoch.tmin, 9), 0.0, event)
        for start, epoch in zip(starts, epochs, strict=True)
        for event in epoch.events
    ]
    return Contents(name, channels, read, annotations, [(start, start) for start in starts[1:]], epoched=epoched)
