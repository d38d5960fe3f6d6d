"""From the named variables of a file to channels: one matrix, and any rate and channel names."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import default_names
from glasswave.io.formats.shared.columns import from_columns
from glasswave.io.recording import Contents
from glasswave.io.timing import stated_rate
from glasswave.io.units import microvolts_per

RATE_NAME = re.compile(r"(eeg)?(fs|sf|sr|sfreq|srate|rate|fsamp(le)?|samp(l?e|l?ing)?(rate|freq(uency)?))(hz)?")
# These may as well be the frequency of a stimulus or a filter, so they count only where nothing else gives a rate.
VAGUE_RATE_NAMES = ("freq", "frequency", "hz")
CHANNEL_NAME = re.compile(r"(eeg)?(ch|chan|channel|elec|electrode|sensor)s?(names?|labels?|list)?|clab|labels?")
SIGNAL_NAMES = ("data", "eeg", "eegdata", "signal", "signals", "trial", "x", "cnt")
UNIT_NAMES = ("unit", "units", "yunit")
TIME_NAMES = ("t", "time", "times", "timestamps")
MIN_SAMPLES = 16


def leaves(value: Any, name: str = "") -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from leaves(inner, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and len({np.shape(i) if isinstance(i, np.ndarray) else () for i in value}) > 1:
        for number, inner in enumerate(value):
            yield from leaves(inner, f"{name}{{{number + 1}}}")
    else:
        try:
            yield name, np.squeeze(value)
        except ValueError:
            return


def _named(variables: dict[str, np.ndarray], names: tuple[str, ...] | re.Pattern[str]) -> list[str]:
    matches = names.__contains__ if isinstance(names, tuple) else names.fullmatch
    return [key for key in variables if matches(key.rpartition(".")[2].lower().replace("_", ""))]


def _nearest(keys: list[str], signal: str) -> list[str]:
    """Those that lie closest to the signal. A header or history further off tells of the data as it once was."""
    parents = [signal[: dot + 1] for dot, letter in enumerate(signal) if letter == "."]
    distances = {key: (-sum(map(key.startswith, parents)), key.count(".")) for key in keys}
    return [key for key in keys if distances[key] == min(distances.values())]


def _signal(path: Path, variables: dict[str, np.ndarray]) -> str:
    others = _named(variables, TIME_NAMES) + [k for k in _named(variables, CHANNEL_NAME) if variables[k].ndim < 2]
    arrays = {k: v for k, v in variables.items() if v.dtype.kind in "fiu" and v.size >= MIN_SAMPLES and k not in others}
    names = list(arrays) if len(arrays) == 1 else _named(arrays, SIGNAL_NAMES)
    # Beside a matrix, a vector named trial or x lists where trials start, or where electrodes are.
    names = [name for name in names if arrays[name].ndim > 1] or names
    if not arrays:
        raise GlasswaveError(f"{path} holds no array of {MIN_SAMPLES} or more real numbers.")
    if len(names) != 1:
        raise GlasswaveError(f"{path} holds several arrays ({listing(arrays)}). Save the EEG alone, or name it data.")
    if (signal := arrays[names[0]]).ndim > 2:
        raise GlasswaveError(
            f"{path} holds an array of shape {signal.shape}, not channels by samples. Epochs go to EEGClassifier."
        )
    return names[0]


def _channel_names(variables: dict[str, np.ndarray], key: str, shape: tuple[int, ...]) -> list[str] | None:
    texts = [name for name in _named(variables, CHANNEL_NAME) if variables[name].dtype.kind in "US"]
    # A label for each sample repeats itself, and names no channels.
    texts = [name for name in texts if 2 * len(np.unique(variables[name])) > variables[name].size]
    nearest = _nearest([name for name in texts if variables[name].size in shape] or texts, key)
    return [label.strip() for label in variables[nearest[0]].ravel().astype(str)] if nearest else None


def _rate(path: Path, variables: dict[str, np.ndarray], keys: list[str], signal: str) -> float | None:
    single = [key for key in keys if variables[key].ndim == 0 and variables[key].dtype.kind in "fiuUS"]
    numbers = {
        key: re.fullmatch(r"([-+.\de]+|nan|inf) ?(hz)?", variables[key].astype(str).item().lower().strip())
        for key in single
    }
    found = {key: float(match[1]) for key, match in numbers.items() if match}
    rates = {key: found[key] for key in _nearest(list(found), signal)}
    if len(set(rates.values())) > 1:
        stated = listing(f"{key} = {rate:g}" for key, rate in rates.items())
        raise GlasswaveError(f"{path} states several sampling rates ({stated}). Save it with the right one alone.")
    return next(iter(rates.values()), None)


def from_variables(name: str, path: Path, variables: dict[str, np.ndarray], sfreq: float | None) -> Contents:
    key = _signal(path, variables)
    signal = np.atleast_2d(variables[key])
    names = _channel_names(variables, key, signal.shape)
    count = len(names) if names else min(signal.shape)
    if count not in signal.shape:
        raise GlasswaveError(f"{path} names {count} channels, but its array has the shape {signal.shape}.")
    if not names and signal.shape[0] == signal.shape[1]:
        raise GlasswaveError(f"{path} holds a square array, so either axis could be time. Add the channels' names.")
    signal = signal if len(signal) == count else signal.T
    times = [variables[k] for k in _named(variables, TIME_NAMES) if variables[k].shape == signal.shape[1:]]
    stated = [k for k in _named(variables, UNIT_NAMES) if variables[k].ndim == 0 and microvolts_per(str(variables[k]))]
    units = [str(variables[k]) for k in _nearest(stated, key)]
    headings = [f"{label} ({units[0]})" if units else label for label in names or default_names(count)]
    if (rate := _rate(path, variables, _named(variables, RATE_NAME), key)) is not None:
        sfreq = stated_rate(path, rate, sfreq)
    elif times:
        return from_columns(name, path, [*headings, "time"], [*signal, times[0]], None, sfreq)
    elif sfreq is None and (rate := _rate(path, variables, _named(variables, VAGUE_RATE_NAMES), key)):
        sfreq = stated_rate(path, rate, None)
        warn(
            f"{path} names a frequency of {rate:g} Hz, which was taken for its sampling rate. If it is not, give that."
        )
    return from_columns(name, path, headings if names or units else None, list(signal), None, sfreq)
