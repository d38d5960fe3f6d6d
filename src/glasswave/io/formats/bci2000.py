"""Read BCI2000's `.dat`. MNE takes the stored integers for volts, so gains and names are read from the header here."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.companions import MAX_HEADER_BYTES
from glasswave.io.formats.shared.through_mne import from_mne
from glasswave.io.recording import Contents
from glasswave.io.units import microvolts_per


def _read_header(path: Path) -> str:
    """Return the header's text. Its length is checked first, since MNE hangs on a header that is cut short."""
    with path.open("rb") as file:
        sizes = re.findall(rb"HeaderLen\s*=\s*(\S+)", file.readline(MAX_HEADER_BYTES))
        if len(sizes) != 1 or not 0 < int(sizes[0]) < min(path.stat().st_size, MAX_HEADER_BYTES):
            raise GlasswaveError(f"{path} ends within its header, or misstates its length. Copy it again.")
        file.seek(0)
        return file.read(int(sizes[0])).decode("latin-1")


def _list_parameter(header: str, name: str, n_channels: int) -> list[str]:
    """Return the first `n_channels` values of a list in the header, or no values if the list is absent or shorter."""
    # A list starts with its length, or with its elements' labels in braces.
    match = re.search(rf"\s{name}=[ \t]*(?:(\d+)|\{{([^}}\n]*)\}})(.*)", header)
    if not match:
        return []
    stated_length, labels, remainder = match.groups()
    length = int(stated_length) if stated_length else len(labels.split())
    if length < n_channels:
        return []
    values = remainder.partition("//")[0].split()
    return [unquote(value) for value in values[:n_channels]]


def _gain_in_microvolts(path: Path, text: str) -> float:
    """Return a gain such as `0.5` or `0.0005mV` in µV per stored step."""
    if match := re.fullmatch(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(\D*)", text):
        number, unit = match.groups()
        scale = microvolts_per(unit or "uV")
        if scale is not None:
            return float(number) * scale
    raise GlasswaveError(f"{path} has the gain {text!r}, which is no voltage. Export the recording as EDF.")


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a BCI2000 file, with the names, gains and offsets that its header states."""
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise GlasswaveError(f"{path} is a BCI2000 file, which needs a newer MNE. Run: pip install --upgrade mne")
    header = _read_header(path)
    contents = from_mne("BCI2000", path, partial(mne.io.read_raw_bci2k, preload=True))
    n_signals = sum(channel.kind != "stim" for channel in contents.channels)
    names = _list_parameter(header, "ChannelNames", n_signals)
    gains = _list_parameter(header, "SourceChGain", n_signals)
    stated_offsets = _list_parameter(header, "SourceChOffset", n_signals)

    channels = list(contents.channels)
    offsets = np.zeros(len(channels))
    for index in range(n_signals):
        scale = _gain_in_microvolts(path, gains[index]) if gains else None
        name = names[index] if names else channels[index].name
        channels[index] = replace(channels[index], name=name, unit="µV" if gains else "", scale=scale)
        if stated_offsets:
            offsets[index] = float(stated_offsets[index])

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        return contents.read(indices, start, stop) - offsets[indices, None]

    return replace(contents, channels=channels, read=read_samples)
