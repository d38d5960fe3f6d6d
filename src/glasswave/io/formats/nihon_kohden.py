"""Nihon Kohden: an `.eeg` with its `.21e` names, `.log` events and `.pnt` details."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from glasswave.io.decoding import decode
from glasswave.io.formats.shared.through_mne import family, from_staged
from glasswave.io.recording import Channel, Contents


def _retyped(channel: Channel) -> Channel:
    """The file has no types. MNE guesses them from letters anywhere in the name, and so calls FZ, CZ and PZ no EEG."""
    if channel.kind == "stim":
        return channel
    other = re.fullmatch(r"(DC|NA|X|BN)\d+(/.*)?|[EZ]|\$.*", channel.name)
    return replace(channel, unit="V", scale=1e6, kind="", reason="an auxiliary input" if other else None)


def read(path: Path, sfreq: float | None) -> Contents:
    # Latin-1 keeps the bytes of the events, which may be in any encoding.
    contents = from_staged("Nihon Kohden", path, family(path), partial(mne.io.read_raw_nihon, encoding="latin-1"))
    blocks = [round(at * contents.channels[0].sfreq) for at, _ in contents.breaks]

    def by_block(indices: list[int], start: int, stop: int) -> np.ndarray:
        """MNE goes astray in a read that starts within one block and ends in another."""
        edges = [start, *(edge for edge in blocks if start < edge < stop), stop]
        return np.hstack([contents.read(indices, first, last) for first, last in pairwise(edges)])

    annotations = [
        event._replace(description=decode(event.description.encode("latin-1").replace(b"\0", b""), path).strip())
        for event in contents.annotations
    ]
    return replace(contents, channels=list(map(_retyped, contents.channels)), read=by_block, annotations=annotations)
