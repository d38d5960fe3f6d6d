"""Runs of releases that took every channel name of the 10-10 system for that site."""

from dataclasses import replace
from pathlib import Path

from glasswave.data.windows import WindowSet
from glasswave.errors import warn


def as_in_finished_run(folder: Path, windows: WindowSet, stored_digest: str | None) -> WindowSet:
    """Return the windows without their sites, if the run in `folder` was finished on them in that form."""
    if windows.sites is None or stored_digest == windows.digest():
        return windows
    by_name = replace(windows, sites=None)
    if stored_digest != by_name.digest() and stored_digest != by_name.digest(as_array=True):
        return windows
    warn(f"The run in {folder} took the channel names for 10-20 sites. Train it again to correct its regions.")
    return by_name
