"""Lay the epochs of a file end to end, each with its events as annotations."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from glasswave.io.recording import Annotation, Channel, Contents


class Epoch(NamedTuple):
    """One epoch of a file.

    Attributes:
        data: The signal, `(channels, samples)`.
        tmin: The time of the first sample, in seconds from the epoch's time zero.
        events: The names of the events at time zero.
    """

    data: np.ndarray
    tmin: float
    events: Sequence[str] = ()


def from_epochs(name: str, channels: list[Channel], epochs: Sequence[Epoch], epoched: bool = True) -> Contents:
    """Return the contents of epochs laid end to end, with a break between each two. `name` is the format's name."""
    rate = channels[0].sfreq
    # Epoch i takes the samples from edges[i] to edges[i + 1].
    edges = np.array([0, *accumulate(epoch.data.shape[1] for epoch in epochs)])

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        data = np.empty((len(indices), stop - start))
        first_epoch = int(np.searchsorted(edges, start, "right")) - 1
        stop_epoch = int(np.searchsorted(edges, stop))
        for number in range(first_epoch, stop_epoch):
            epoch_start = edges[number]
            overlap_start = max(start, epoch_start)
            overlap_stop = min(stop, edges[number + 1])
            in_epoch = slice(overlap_start - epoch_start, overlap_stop - epoch_start)
            in_result = slice(overlap_start - start, overlap_stop - start)
            data[:, in_result] = epochs[number].data[indices, in_epoch]
        return data

    onsets = (edges[:-1] / rate).tolist()
    annotations = []
    for onset, epoch in zip(onsets, epochs, strict=True):
        for event in epoch.events:
            annotations.append(Annotation(round(onset - epoch.tmin, 9), 0.0, event))
    breaks = [(onset, onset) for onset in onsets[1:]]
    return Contents(name, channels, read_samples, annotations, breaks, epoched=epoched)
