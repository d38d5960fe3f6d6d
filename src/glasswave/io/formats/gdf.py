"""GDF, versions 1 and 2, as the BCI competitions and BioSig write it."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.through_mne import with_companions
from glasswave.io.recording import Contents
from glasswave.io.units import microvolts_per

# The codes of ISO/IEEE 11073, which version 2 has in place of a unit's name.
_UNITS = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}


def _units(path: Path) -> list[str]:
    with path.open("rb") as file:
        fixed = file.read(256)
        if not fixed.startswith(b"GDF") or len(fixed) < 256:
            raise GlasswaveError(f"{path} does not start as a GDF file does. Check that its extension is right.")
        (count,) = struct.unpack_from("<H", fixed, 252)
        file.seek(256 + 96 * count)
        fields = file.read(8 * count)
    if float(fixed[4:8]) < 1.9:
        names, codes = np.frombuffer(fields, "S8", count), np.zeros(count)
    else:
        names, codes = np.frombuffer(fields, "S6", count), np.frombuffer(fields, "<u2", count, 6 * count)
    texts = [name.replace(b"\xc2\xb5", b"\xb5").decode("latin-1").strip(" \0") for name in names]
    return [_UNITS.get(int(code), text) for code, text in zip(codes, texts, strict=True)]


def read(path: Path, sfreq: float | None) -> Contents:
    units, factors = _units(path), []

    def reader(file: Path, **options: Any) -> Any:
        raw = mne.io.read_raw_gdf(file, **options)
        # MNE converts the few units that it knows, and calls all the others volts.
        factors.extend(raw._raw_extras[0]["units"])
        # It brings slower channels to one rate piece by piece, with an edge at each, unless all is loaded at once.
        return raw.load_data(**options) if len(set(raw._raw_extras[0]["n_samps"])) > 1 else raw

    contents = with_companions("GDF", path, reader)
    channels = []
    for channel, unit in zip(contents.channels, units, strict=True):
        channels.append(channel if channel.kind == "stim" else replace(channel, unit=unit, scale=microvolts_per(unit)))
    divisors = np.array([1.0 if own.kind == "stim" else factor for own, factor in zip(channels, factors, strict=True)])

    def in_own_units(indices: list[int], start: int, stop: int) -> np.ndarray:
        return contents.read(indices, start, stop) / divisors[indices, None]

    return replace(contents, channels=channels, read=in_own_units)
