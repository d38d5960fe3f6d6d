"""BCI2000's `.dat`. MNE gives its stored numbers as volts, so the gains and names are taken from the header here."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.companions import MAX_HEADER_BYTES
from glasswave.io.formats.shared.through_mne import from_mne
from glasswave.io.recording import Contents
from glasswave.io.units import microvolts_per


def _header(path: Path) -> str:
    """Checked first, since MNE never returns from a header that is cut short."""
    with path.open("rb") as file:
        sizes = re.findall(rb"HeaderLen\s*=\s*(\S+)", file.readline(MAX_HEADER_BYTES))
        if len(sizes) != 1 or not 0 < int(sizes[0]) < min(path.stat().st_size, MAX_HEADER_BYTES):
            raise GlasswaveError(f"{path} ends within its header, or misstates its length. Copy it again.")
        file.seek(0)
        return file.read(int(sizes[0])).decode("latin-1")


def _listed(header: str, name: str, count: int) -> list[str]:
    """A list starts with its length, or with its elements' labels in braces."""
    match = re.search(rf"\s{name}=[ \t]*(?:(\d+)|\{{([^}}\n]*)\}})(.*)", header)
    if not match or (int(match[1]) if match[1] else len(match[2].split())) < count:
        return []
    return [unquote(value) for value in match[3].partition("//")[0].split()[:count]]


def _gain(path: Path, text: str) -> float:
    match = re.fullmatch(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(\D*)", text)
    if not match or (scale := microvolts_per(match[2] or "uV")) is None:
        raise GlasswaveError(f"{path} has the gain {text!r}, which is no voltage. Export the recording as EDF.")
    return float(match[1]) * scale


def read(path: Path, sfreq: float | None) -> Contents:
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise GlasswaveError(f"{path} is a BCI2000 file, which needs a newer MNE. Run: pip install --upgrade mne")
    header = _header(path)
    contents = from_mne("BCI2000", path, lambda **options: mne.io.read_raw_bci2k(path, preload=True, **options))
    count = sum(channel.kind != "stim" for channel in contents.channels)
    names, gains, offsets = (_listed(header, key, count) for key in ("ChannelNames", "SourceChGain", "SourceChOffset"))
    channels, zeros = list(contents.channels), np.zeros(len(contents.channels))
    for index in range(count):
        scale = _gain(path, gains[index]) if gains else None
        name = names[index] if names else channels[index].name
        channels[index] = replace(channels[index], name=name, unit="µV" if gains else "", scale=scale)
        zeros[index] = float(offsets[index]) if offsets else 0.0

    def centred(indices: list[int], start: int, stop: int) -> np.ndarray:
        return contents.read(indices, start, stop) - zeros[indices, None]

    return replace(contents, channels=channels, read=centred)
