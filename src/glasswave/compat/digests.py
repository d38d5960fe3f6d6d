"""Recognises the data of a stored run, although an earlier release described the same windows in another way."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from glasswave.data.windows import WindowSet, array_digest
from glasswave.errors import warn
from glasswave.io.channels.names import without_padding


def digest_as_stored(windows: WindowSet, stored_digest: str | None) -> str:
    """Return the digest of the windows, computed the way the run with `stored_digest` computed it.

    That run may have held as an array the windows that now stay in their files.
    """
    digest = windows.digest()
    if stored_digest in (None, digest):
        return digest
    as_array = windows.digest(array_digest(windows.x))
    return as_array if as_array == stored_digest else digest


def as_in_finished_run(
    folder: Path, windows: WindowSet, stored_channels: Sequence[str], stored_digest: str | None
) -> WindowSet:
    """Return the windows with the channel names and sites that the finished run in `folder` gave them.

    That run may have kept the dots with which EDF pads names, as in `T7..`, and taken every name for a 10-20 site.
    """
    if tuple(map(without_padding, stored_channels)) == windows.channels != tuple(stored_channels):
        windows = replace(windows, channels=tuple(stored_channels))
    if windows.sites is None or windows.digest() == stored_digest:
        return windows
    by_name = replace(windows, sites=None)
    if digest_as_stored(by_name, stored_digest) != stored_digest:
        return windows
    warn(f"The run in {folder} took the channel names for 10-20 sites. Train it again to correct its regions.")
    return by_name
