"""Opening a few of a dataset's recordings, which is enough to tell its layout."""

from collections.abc import Mapping
from pathlib import Path

from glasswave.data.recognition.proposal import Proposal
from glasswave.errors import GlasswaveError
from glasswave.io.stream import Stream

SAMPLED = 8
# Only to get at the rest of a file that states no rate.
STAND_IN_HZ = 128.0


def open_one(proposal: Proposal, path: Path, sfreq: float | None = None) -> Stream:
    """Open a recording, once for each proposal, and keep none of its samples in memory."""
    if path not in proposal.streams:
        proposal.streams[path] = _stream(proposal, path, sfreq)
        proposal.streams[path].release()
    return proposal.streams[path]


def states_rate(path: Path) -> bool:
    """Whether a recording that opens with a given rate also opens without one."""
    try:
        Stream(path)
    except GlasswaveError:
        return False
    return True


def _stream(proposal: Proposal, path: Path, sfreq: float | None) -> Stream:
    sfreq = sfreq or proposal.built().sfreq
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


def opened(
    proposal: Proposal, paths: list[Path], rates: Mapping[Path, float | None] | None = None
) -> dict[Path, Stream]:
    """Spread over the whole list, so that every class folder has a chance."""
    paths = list(dict.fromkeys(paths))
    return {path: open_one(proposal, path, (rates or {}).get(path)) for path in paths[:: -(-len(paths) // SAMPLED)]}
