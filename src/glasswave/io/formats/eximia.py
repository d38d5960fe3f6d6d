"""Read Nexstim's eXimia `.nxe`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from glasswave.io.formats.shared.through_mne import from_mne
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of an `.nxe` file, with MNE's scale corrected."""
    calibrations: list[float] = []

    def read_raw(file: Path, **options: Any) -> Any:
        raw = mne.io.read_raw_eximia(file, **options)
        calibrations.extend(channel["cal"] for channel in raw.info["chs"])
        return raw

    contents = from_mne("eXimia", path, read_raw)
    # One step of the converter is about 0.08 µV, which MNE takes for as many volts.
    channels = [
        replace(channel, unit="µV", scale=1.0) if channel.scale and calibration > 1e-3 else channel
        for channel, calibration in zip(contents.channels, calibrations, strict=True)
    ]
    return replace(contents, channels=channels)
