"""What a file states in free form: the type and unit of a channel, and the code of an event."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from glasswave.io.recording import Channel
from glasswave.io.units import microvolts_per

BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
_TRIGGER = re.compile(r"stim|trig(ger)?|trg|markers?|status|events?")
_OTHER = re.compile(
    r"[hv]?eog|e[ckm]g|meg|misc|aux|bio|resp|gsr|eda|temp(?!oral)|acc|gyr|ppg|eye|pupil|audio|clock|adc"
)
_SAYS_NOTHING = re.compile(r"unknown|none|n/?a|exg|ref|scalp|ieeg|\W*|\d.*")


def _kinds(stated: Sequence[str]) -> list[str]:
    """Type fields also hold words such as dry or frontal. An unknown word counts only where others say EEG."""
    kinds = [kind.strip().lower() for kind in stated]
    kinds = ["stim" if _TRIGGER.fullmatch(kind) else "eeg" if kind.startswith("eeg") else kind for kind in kinds]
    if any(kind in BRAIN_TYPES for kind in kinds):
        return ["" if _SAYS_NOTHING.fullmatch(kind) else kind for kind in kinds]
    return [kind if kind == "stim" or _OTHER.match(kind) else "" for kind in kinds]


def with_types(channels: Sequence[Channel], stated: Sequence[str]) -> list[Channel]:
    typed = []
    for channel, kind in zip(channels, _kinds(stated), strict=True):
        reason = f"of type {kind}, not EEG" if kind and kind not in BRAIN_TYPES else channel.reason
        typed.append(replace(channel, kind=kind or channel.kind, reason=reason))
    return typed


def stated_channels(
    names: Sequence[str], units: Sequence[str], kinds: Sequence[str], rate: float, samples: int
) -> list[Channel]:
    plain = [Channel(name, rate, samples, unit, microvolts_per(unit)) for name, unit in zip(names, units, strict=True)]
    return [replace(own, unit="", scale=None) if own.kind == "stim" else own for own in with_types(plain, kinds)]


def as_text(value: Any) -> str:
    """A name or a code, with 3.0 as 3. Empty where there is neither."""
    if isinstance(value, str):
        return value.strip()
    array = np.asarray(value) if not isinstance(value, list | dict) else np.empty(0)
    if array.size != 1 or array.dtype.kind not in "fiub" or not np.isfinite(array).all():
        return ""
    return f"{float(array.item()):.15g}"
