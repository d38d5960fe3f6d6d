"""Opening a few of a dataset's recordings, which is enough to tell its layout."""

import math
from pathlib import Path

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recordings.entries import Entry
from glasswave.errors import GlasswaveError
from glasswave.io.stream import Stream

MAX_SAMPLED = 8
# A file that states no rate is opened at this one, only to see its channels and annotations.
STAND_IN_HZ = 128.0


def open_one(proposal: Proposal, path: Path, sfreq: float | None = None) -> Stream:
    """Open a recording, once for each proposal, and keep none of its samples in memory."""
    if path not in proposal.streams:
        proposal.streams[path] = _open_even_without_rate(proposal, path, sfreq)
        proposal.streams[path].release()
    return proposal.streams[path]


def states_rate(path: Path) -> bool:
    """Return whether a recording that opens with a given rate also opens without one."""
    try:
        Stream(path)
    except GlasswaveError:
        return False
    return True


def _open_even_without_rate(proposal: Proposal, path: Path, sfreq: float | None) -> Stream:
    """Open a recording. If only its rate is missing, use a stand-in and note that in the proposal."""
    sfreq = sfreq or proposal.build_source().sfreq
    try:
        return Stream(path, sfreq)
    except GlasswaveError as refusal:
        if sfreq:
            raise
        try:
            stream = Stream(path, STAND_IN_HZ)
        except GlasswaveError:
            raise refusal from None
    proposal.lacks_rate = True
    return stream


def open_sample(proposal: Proposal, entries: list[Entry]) -> dict[Path, Stream]:
    """Open a few of the entries' recordings, spread over the whole list so that every class folder has a chance."""
    rates = {entry.path: entry.sfreq for entry in entries}
    paths = list(rates)
    step = math.ceil(len(paths) / MAX_SAMPLED)
    return {path: open_one(proposal, path, rates[path]) for path in paths[::step]}
