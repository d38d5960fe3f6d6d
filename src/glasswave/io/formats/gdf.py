"""Read GDF, versions 1 and 2, as the BCI competitions and BioSig write it."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.through_mne import from_mne_any_case
from glasswave.io.recording import Contents
from glasswave.io.units import microvolts_per

# The codes of ISO/IEEE 11073, which version 2 has in place of a unit's name.
_UNIT_OF_CODE = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}


def _read_units(path: Path) -> list[str]:
    """Return each channel's unit as the header states it."""
    with path.open("rb") as file:
        fixed_header = file.read(256)
        if not fixed_header.startswith(b"GDF") or len(fixed_header) < 256:
            raise GlasswaveError(f"{path} does not start as a GDF file does. Check that its extension is right.")
        (n_channels,) = struct.unpack_from("<H", fixed_header, 252)
        # The units follow each channel's label and transducer, of 16 and 80 bytes.
        file.seek(256 + 96 * n_channels)
        unit_fields = file.read(8 * n_channels)
    version = float(fixed_header[4:8])
    if version < 1.9:
        names = np.frombuffer(unit_fields, "S8", n_channels)
        codes = np.zeros(n_channels)
    else:
        names = np.frombuffer(unit_fields, "S6", n_channels)
        codes = np.frombuffer(unit_fields, "<u2", n_channels, offset=6 * n_channels)
    # The µ may be in UTF-8 or in Latin-1.
    texts = [name.replace(b"\xc2\xb5", b"\xb5").decode("latin-1").strip(" \0") for name in names]
    return [_UNIT_OF_CODE.get(int(code), text) for code, text in zip(codes, texts, strict=True)]


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a GDF file, in the units that its header states.

    MNE converts the few units that it knows, and calls all others volts, so its conversion is undone.
    """
    units = _read_units(path)
    mne_factors: list[float] = []

    def read_raw(file: Path, **options: Any) -> Any:
        raw = mne.io.read_raw_gdf(file, **options)
        header = raw._raw_extras[0]
        mne_factors.extend(header["units"])
        # Unless all is loaded at once, MNE resamples slower channels piece by piece, with an artefact at each edge.
        has_mixed_rates = len(set(header["n_samps"])) > 1
        return raw.load_data(**options) if has_mixed_rates else raw

    contents = from_mne_any_case("GDF", path, read_raw)
    channels = [
        channel if channel.kind == "stim" else replace(channel, unit=unit, scale=microvolts_per(unit))
        for channel, unit in zip(contents.channels, units, strict=True)
    ]
    divisors = np.array(
        [1.0 if channel.kind == "stim" else factor for channel, factor in zip(channels, mne_factors, strict=True)]
    )

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        return contents.read(indices, start, stop) / divisors[indices, None]

    return replace(contents, channels=channels, read=read_samples)
