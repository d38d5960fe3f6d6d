"""Interpret what a file states as free text: the types and units of channels, and the codes of events."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glasswave.io.recording import Channel
from glasswave.io.units import microvolts_per

BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
_TRIGGER_TYPE = re.compile(r"stim|trig(ger)?|trg|markers?|status|events?")
_SENSOR_TYPE = re.compile(
    r"[hv]?eog|e[ckm]g|meg|misc|aux|bio|resp|gsr|eda|temp(?!oral)|acc|gyr|ppg|eye|pupil|audio|clock|adc"
)
_UNINFORMATIVE_TYPE = re.compile(r"unknown|none|n/?a|exg|ref|scalp|ieeg|\W*|\d.*")


def _normalised_type(stated_type: str) -> str:
    """Return a channel type in lower case, with one spelling for all triggers and one for all EEG."""
    kind = stated_type.strip().lower()
    if _TRIGGER_TYPE.fullmatch(kind):
        return "stim"
    return "eeg" if kind.startswith("eeg") else kind


def _channel_types(stated_types: Sequence[str]) -> list[str]:
    """Return each channel's type, or an empty string where the stated type tells nothing.

    Type fields also hold words such as "dry" or "frontal". So an unknown word marks a channel as no EEG only in a file
    that calls other channels EEG.
    """
    kinds = [_normalised_type(stated) for stated in stated_types]
    if any(kind in BRAIN_TYPES for kind in kinds):
        return ["" if _UNINFORMATIVE_TYPE.fullmatch(kind) else kind for kind in kinds]
    return [kind if kind == "stim" or _SENSOR_TYPE.match(kind) else "" for kind in kinds]


def with_types(channels: Sequence[Channel], stated_types: Sequence[str]) -> list[Channel]:
    """Return the channels with the types that the file states, and a reason for each type that is no EEG."""
    typed = []
    for channel, kind in zip(channels, _channel_types(stated_types), strict=True):
        reason = f"of type {kind}, not EEG" if kind and kind not in BRAIN_TYPES else channel.reason
        typed.append(replace(channel, kind=kind or channel.kind, reason=reason))
    return typed


def stated_channels(
    names: Sequence[str], units: Sequence[str], types: Sequence[str], rate: float, n_samples: int
) -> list[Channel]:
    """Return channels with the names, units and types that a file states. A trigger channel gets no unit."""
    untyped = [
        Channel(name, rate, n_samples, unit, microvolts_per(unit)) for name, unit in zip(names, units, strict=True)
    ]
    typed = with_types(untyped, types)
    return [replace(channel, unit="", scale=None) if channel.kind == "stim" else channel for channel in typed]


def as_text(value: Any) -> str:
    """Return a name or a numeric code as text, with 3.0 as "3". Any other value gives an empty string."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | dict):
        return ""
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "fiub" or not np.isfinite(array).all():
        return ""
    return f"{float(array.item()):.15g}"
