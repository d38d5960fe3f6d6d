"""Read Nihon Kohden: an `.eeg` with its `.21e` channel names, `.log` events and `.pnt` details."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from glasswave.io.decoding import decode
from glasswave.io.formats.shared.through_mne import from_staged, sibling_spellings
from glasswave.io.recording import Annotation, Channel, Contents


def _without_guessed_type(channel: Channel) -> Channel:
    """Return the channel without the type that MNE guessed, and with a reason if it is an auxiliary input.

    The file states no types. MNE guesses them from letters anywhere in the name, and so calls FZ, CZ and PZ no EEG.
    """
    if channel.kind == "stim":
        return channel
    is_auxiliary = re.fullmatch(r"(DC|NA|X|BN)\d+(/.*)?|[EZ]|\$.*", channel.name)
    return replace(channel, unit="V", scale=1e6, kind="", reason="an auxiliary input" if is_auxiliary else None)


def _decoded_again(event: Annotation, path: Path) -> Annotation:
    """Return an event that was read as Latin-1 with its text decoded in its real encoding."""
    stored_bytes = event.description.encode("latin-1").replace(b"\0", b"")
    return event._replace(description=decode(stored_bytes, path).strip())


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a Nihon Kohden recording, with a break between each two of its blocks."""
    # Latin-1 keeps the bytes of the events, which may be in any encoding.
    read_raw = partial(mne.io.read_raw_nihon, encoding="latin-1")
    contents = from_staged("Nihon Kohden", path, sibling_spellings(path), read_raw)
    block_starts = [round(seconds * contents.channels[0].sfreq) for seconds, _ in contents.breaks]

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        # MNE returns wrong samples for a read that starts within one block and ends in another.
        inner_edges = [edge for edge in block_starts if start < edge < stop]
        pieces = pairwise([start, *inner_edges, stop])
        return np.hstack([contents.read(indices, piece_start, piece_stop) for piece_start, piece_stop in pieces])

    annotations = [_decoded_again(event, path) for event in contents.annotations]
    channels = [_without_guessed_type(channel) for channel in contents.channels]
    return replace(contents, channels=channels, read=read_samples, annotations=annotations)
