"""Which checkpoints of an earlier release a resumed run can use."""

from typing import Any


def has_current_alarm(result: dict[str, Any]) -> bool:
    """Return whether a fit's stored threshold and smoothing are those of `predict`.

    Release 0.1.0 smoothed each fold alone and chose thresholds on unfinished models, so its fits are repeated.
    """
    return "as_predicted" in result


def is_resumable(snapshot: dict[str, Any]) -> bool:
    """Return whether a fit can go on from this snapshot.

    Release 140bf8a took no sample of the windows and learned no filters first, so its stages start again.
    """
    return "samples" in snapshot


def has_current_card(result: dict[str, Any]) -> bool:
    """Return whether a scorecard's fit comes from today's search, so that its score describes the final card."""
    return "recording_unit" in result
