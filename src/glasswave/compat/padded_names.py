"""Runs of releases that kept the dots with which EDF files pad names, as in `T7..`."""

from collections.abc import Sequence
from dataclasses import replace

from glasswave.data.windows import WindowSet
from glasswave.io.channels.names import without_padding


def named_as_in_run(windows: WindowSet, stored_channels: Sequence[str]) -> WindowSet:
    """Return the windows under a finished run's channel names, if these differ from their own only by padding."""
    if tuple(map(without_padding, stored_channels)) == windows.channels:
        return replace(windows, channels=tuple(stored_channels))
    return windows
