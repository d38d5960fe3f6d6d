"""The filters that the prefiltering field of an EDF signal states, as in `HP:0.1Hz LP:75Hz N:50Hz`."""

import re

from glasswave.io.recording import Filters


def _edge_hz(field: bytes, kind: bytes) -> float | None:
    """Return the frequency after `kind`. There is none for DC, for 0, or for a time constant in seconds."""
    found = re.search(rb"\b" + kind + rb"F?\s*[:=]?\s*(\d*[.,]?\d+)\s*(khz|m?s)?", field, re.IGNORECASE)
    if found is None:
        return None
    number = float(found[1].replace(b",", b"."))
    unit = (found[2] or b"").lower()
    if unit.endswith(b"s"):
        return None
    return (1000 * number if unit == b"khz" else number) or None


def stated_filters(field: bytes) -> Filters:
    """Return the high-pass and the low-pass that a prefiltering field states."""
    return Filters(_edge_hz(field, b"HP"), _edge_hz(field, b"LP"))
