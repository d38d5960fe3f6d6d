"""Nexstim's eXimia `.nxe`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from glasswave.io.formats.shared.through_mne import from_mne
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
    steps: list[float] = []

    def opener(**options: Any) -> Any:
        raw = mne.io.read_raw_eximia(path, **options)
        steps.extend(channel["cal"] for channel in raw.info["chs"])
        return raw

    contents = from_mne("eXimia", path, opener)
    # One step of the converter is about 0.08 µV, which MNE takes for as many volts.
    channels = [
        replace(channel, unit="µV", scale=1.0) if channel.scale and step > 1e-3 else channel
        for channel, step in zip(contents.channels, steps, strict=True)
    ]
    return replace(contents, channels=channels)
