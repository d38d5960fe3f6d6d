"""Read FieldTrip's raw data, continuous or in trials, and its time-locked data if the trials were kept."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.stated import as_text, stated_channels
from glasswave.io.formats.shared.structs import as_list, field_values
from glasswave.io.recording import Contents
from glasswave.io.timing import stated_rate


def is_fieldtrip(struct: dict[str, Any]) -> bool:
    """Return whether a MATLAB struct has FieldTrip's fields, with text as its labels."""
    if not {"trial", "label", "time"} <= struct.keys():
        return False
    return all(isinstance(name, str) for name in as_list(struct["label"]))


def _trials(path: Path, struct: dict[str, Any], n_channels: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each trial's data, `(channels, samples)`, and its times, `(samples,)`."""
    # Loading has unwrapped cell arrays of one element, and dropped axes of length 1.
    trial_field = struct["trial"]
    one_trial_ndim = 2 if n_channels > 1 else 1
    has_several_trials = isinstance(trial_field, list) or np.ndim(trial_field) > one_trial_ndim
    all_data = list(trial_field) if has_several_trials else [trial_field]
    time_field = struct["time"]
    has_times_per_trial = isinstance(time_field, list) or np.ndim(time_field) > 1
    all_times = list(time_field) if has_times_per_trial else [time_field] * len(all_data)

    trials = []
    for stored_data, stored_times in zip(all_data, all_times, strict=False):
        data = np.atleast_2d(stored_data)
        times = np.ravel(stored_times)
        if data.shape != (n_channels, len(times)):
            data = data.T
        trials.append((data, times))
    if len(all_data) != len(all_times) or any(data.shape != (n_channels, len(times)) for data, times in trials):
        raise GlasswaveError(
            f"{path} has trials that do not match its {n_channels} labels and its times. Check it with ft_checkdata."
        )
    if not trials or any(data.dtype.kind not in "fiu" or not data.size for data, _ in trials):
        raise GlasswaveError(f"{path} has trials without real numbers in them. Save the data of ft_preprocessing.")
    return trials


def _rate(path: Path, struct: dict[str, Any], times: np.ndarray) -> float:
    """Return `fsample` if the times agree with it, and otherwise the rate of the times, which FieldTrip goes by.

    `hdr.Fs` is not used, as it is the rate before any resampling.
    """
    duration = float(times[-1] - times[0])
    measured = float(f"{(len(times) - 1) / duration:.7g}") if duration > 0 else math.nan
    stated_text = as_text(struct.get("fsample"))
    if not stated_text:
        return measured
    stated = float(stated_text)
    if math.isnan(measured) or math.isclose(stated, measured, rel_tol=1e-2):
        return stated
    # Times in ms are a slip of files that were put together by other programs.
    if math.isclose(stated, measured * 1000, rel_tol=1e-2):
        raise GlasswaveError(f"{path} has its times in ms, while FieldTrip's are seconds. Divide them by 1000.")
    warn(f"{path} states {stated_text} Hz, but its times are at {measured:g} Hz, which was used.")
    return measured


def _trial_labels(path: Path, trialinfo: Any, n_trials: int) -> list[str]:
    """Return each trial's label from the first column of `trialinfo`, or an empty string where there is none."""
    if trialinfo is None or (isinstance(trialinfo, np.ndarray) and not trialinfo.size):
        return [""] * n_trials
    stored_rows = as_list(trialinfo) if n_trials > 1 else [trialinfo]
    rows = [as_list(row) for row in stored_rows]
    labels = [as_text(row[0]) if row else "" for row in rows]
    if len(rows) != n_trials or not any(labels):
        warn(f"{path}: its trialinfo is no matrix with a row for each trial, so the trials have no labels.")
        return [""] * n_trials
    if len(rows[0]) > 1:
        warn(f"{path}: its trialinfo has {len(rows[0])} columns, and the first labels the trials.")
    return labels


def _channel_field(struct: dict[str, Any], key: str, channel_names: list[str]) -> list[str]:
    """Return each channel's value of a field of the struct or of its header, or an empty string if it is unknown."""
    for source in (struct, struct.get("hdr")):
        names = field_values(source, "label")
        values = field_values(source, key)
        if values and len(names) == len(values):
            # Channels are matched by name, since the header still lists those that were dropped.
            value_of_name = dict(zip(map(as_text, names), map(as_text, values), strict=True))
            return [value_of_name.get(name, "").replace("unknown", "") for name in channel_names]
    return [""] * len(channel_names)


def from_struct(path: Path, struct: dict[str, Any]) -> Contents:
    """Return the contents of a FieldTrip struct. A single trial without a label counts as a continuous recording."""
    names = [as_text(name) for name in as_list(struct["label"])]
    trials = _trials(path, struct, len(names))
    all_times = [times for _, times in trials]
    rate = stated_rate(path, _rate(path, struct, max(all_times, key=len)), None)
    units = _channel_field(struct, "chanunit", names)
    types = _channel_field(struct, "chantype", names)
    channels = stated_channels(names, units, types, rate, n_samples=sum(map(len, all_times)))
    labels = _trial_labels(path, struct.get("trialinfo"), len(trials))
    epochs = [
        Epoch(data, float(times[0]), [label] if label else [])
        for (data, times), label in zip(trials, labels, strict=True)
    ]
    return from_epochs("FieldTrip", channels, epochs, epoched=len(epochs) > 1 or any(labels))
