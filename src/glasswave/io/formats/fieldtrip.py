"""FieldTrip's raw data, continuous or in trials, and its time-locked data with the trials kept."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.stated import as_text, stated_channels
from glasswave.io.formats.shared.structs import field, items
from glasswave.io.recording import Contents
from glasswave.io.timing import stated_rate


def is_fieldtrip(struct: dict[str, Any]) -> bool:
    return {"trial", "label", "time"} <= struct.keys() and all(isinstance(name, str) for name in items(struct["label"]))


def _trials(path: Path, struct: dict[str, Any], count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The data and the times of each. Cells of one element, and axes of length 1, were lost in loading."""
    trial, time = struct["trial"], struct["time"]
    several = isinstance(trial, list) or np.ndim(trial) > (2 if count > 1 else 1)
    trials = list(trial) if several else [trial]
    times = list(time) if isinstance(time, list) or np.ndim(time) > 1 else [time] * len(trials)
    pairs = [(np.atleast_2d(data), np.ravel(own)) for data, own in zip(trials, times, strict=False)]
    pairs = [(data if data.shape == (count, len(own)) else data.T, own) for data, own in pairs]
    if len(trials) != len(times) or any(data.shape != (count, len(own)) for data, own in pairs):
        raise GlasswaveError(
            f"{path} has trials that do not match its {count} labels and its times. Check it with ft_checkdata."
        )
    if not pairs or any(data.dtype.kind not in "fiu" or not data.size for data, _ in pairs):
        raise GlasswaveError(f"{path} has trials without real numbers in them. Save the data of ft_preprocessing.")
    return pairs


def _rate(path: Path, struct: dict[str, Any], times: np.ndarray) -> float:
    """FieldTrip itself goes by the times, and hdr.Fs is the rate before any resampling."""
    span = float(times[-1] - times[0])
    measured = float(f"{(len(times) - 1) / span:.7g}") if span > 0 else math.nan
    if not (text := as_text(struct.get("fsample"))):
        return measured
    if math.isnan(measured) or math.isclose(float(text), measured, rel_tol=1e-2):
        return float(text)
    # Times in ms are a slip of files that were put together by other programs.
    if math.isclose(float(text), measured * 1000, rel_tol=1e-2):
        raise GlasswaveError(f"{path} has its times in ms, while FieldTrip's are seconds. Divide them by 1000.")
    warn(f"{path} states {text} Hz, but its times are at {measured:g} Hz, which was used.")
    return measured


def _events(path: Path, info: Any, trials: int) -> list[str]:
    if info is None or (isinstance(info, np.ndarray) and not info.size):
        return [""] * trials
    rows = items(info) if trials > 1 else [info]
    events = [as_text(next(iter(items(row)), None)) for row in rows]
    if len(rows) != trials or not any(events):
        warn(f"{path}: its trialinfo is no matrix with a row for each trial, so the trials have no labels.")
        return [""] * trials
    if len(items(rows[0])) > 1:
        warn(f"{path}: its trialinfo has {len(items(rows[0]))} columns, and the first labels the trials.")
    return events


def _per_channel(struct: dict[str, Any], key: str, wanted: list[str]) -> list[str]:
    """By name, since the header still lists the channels that were dropped."""
    for source in (struct, struct.get("hdr")):
        names, values = field(source, "label"), field(source, key)
        if values and len(names) == len(values):
            known = dict(zip(map(as_text, names), map(as_text, values), strict=True))
            return [known.get(name, "").replace("unknown", "") for name in wanted]
    return [""] * len(wanted)


def from_struct(path: Path, struct: dict[str, Any]) -> Contents:
    names = [as_text(name) for name in items(struct["label"])]
    trials = _trials(path, struct, len(names))
    rate = stated_rate(path, _rate(path, struct, max((times for _, times in trials), key=len)), None)
    units, kinds = (_per_channel(struct, key, names) for key in ("chanunit", "chantype"))
    samples = sum(len(times) for _, times in trials)
    channels = stated_channels(names, units, kinds, rate, samples)
    events = _events(path, struct.get("trialinfo"), len(trials))
    epochs = [
        Epoch(data, float(times[0]), [event] if event else [])
        for (data, times), event in zip(trials, events, strict=True)
    ]
    return from_epochs("FieldTrip", channels, epochs, epoched=len(epochs) > 1 or any(events))
