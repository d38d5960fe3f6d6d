"""Runs of releases that kept the dots with which EDF files pad names, as in `T7..`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError
from glasswave.io.channel_names import without_padding
from glasswave.runs.format import read_json


def named_as_in_run(folder: Path, windows: WindowSet) -> WindowSet:
    """Return the windows under the padded channel names of the finished run in `folder`, if it has such."""
    with suppress(GlasswaveError, KeyError):
        stored = tuple(read_json(folder / "model.json")["channels"])
        if stored != windows.channels and tuple(map(without_padding, stored)) == windows.channels:
            return replace(windows, channels=stored)
    return windows
