"""Find the signal, its sampling rate and its channel names among the variables of a MATLAB or NumPy file."""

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

# The usual names of variables, in lower case and without underscores.
RATE_NAME = re.compile(r"(eeg)?(fs|sf|sr|sfreq|srate|rate|fsamp(le)?|samp(l?e|l?ing)?(rate|freq(uency)?))(hz)?")
# These may as well be the frequency of a stimulus or a filter, so they count only where nothing else gives a rate.
VAGUE_RATE_NAMES = ("freq", "frequency", "hz")
CHANNEL_NAME = re.compile(r"(eeg)?(ch|chan|channel|elec|electrode|sensor)s?(names?|labels?|list)?|clab|labels?")
SIGNAL_NAMES = ("data", "eeg", "eegdata", "signal", "signals", "trial", "x", "cnt")
UNIT_NAMES = ("unit", "units", "yunit")
TIME_NAMES = ("t", "time", "times", "timestamps")
MIN_SAMPLES = 16

# A file's arrays by their dotted names, such as `eeg.hdr.fs`.
Variables = dict[str, np.ndarray]


def _is_ragged(elements: list[Any]) -> bool:
    shapes = {element.shape if isinstance(element, np.ndarray) else () for element in elements}
    return len(shapes) > 1


def walk_arrays(value: Any, name: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Yield every array in nested structs and cell arrays, squeezed, with a name such as `eeg.trial{2}`."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from walk_arrays(inner, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and _is_ragged(value):
        for number, inner in enumerate(value, 1):
            yield from walk_arrays(inner, f"{name}{{{number}}}")
    else:
        try:
            yield name, np.squeeze(value)
        except ValueError:  # The value makes no regular array.
            return


def _keys_named(variables: Variables, names: tuple[str, ...] | re.Pattern[str]) -> list[str]:
    """Return the keys whose last part is one of `names` or matches that pattern, ignoring case and underscores."""
    keys = []
    for key in variables:
        name = key.rpartition(".")[2].lower().replace("_", "")
        matches = name in names if isinstance(names, tuple) else names.fullmatch(name)
        if matches:
            keys.append(key)
    return keys


def _nearest_keys(keys: list[str], signal_key: str) -> list[str]:
    """Return the keys that lie closest to the signal in the tree of structs.

    A header or a history that lies further off describes the data as it once was.
    """
    parents = [signal_key[: position + 1] for position, letter in enumerate(signal_key) if letter == "."]
    distances = {}
    for key in keys:
        n_shared_parents = sum(key.startswith(parent) for parent in parents)
        depth = key.count(".")
        distances[key] = (-n_shared_parents, depth)
    return [key for key in keys if distances[key] == min(distances.values())]


def _signal_key(path: Path, variables: Variables) -> str:
    """Return the key of the signal: the only large array of numbers, or else the one that is named like a signal."""
    metadata_keys = _keys_named(variables, TIME_NAMES)
    metadata_keys += [key for key in _keys_named(variables, CHANNEL_NAME) if variables[key].ndim < 2]
    arrays = {
        key: array
        for key, array in variables.items()
        if array.dtype.kind in "fiu" and array.size >= MIN_SAMPLES and key not in metadata_keys
    }
    if not arrays:
        raise GlasswaveError(f"{path} holds no array of {MIN_SAMPLES} or more real numbers.")
    candidates = list(arrays) if len(arrays) == 1 else _keys_named(arrays, SIGNAL_NAMES)
    # Beside a matrix, a vector named trial or x lists where trials start, or where electrodes are.
    matrices = [key for key in candidates if arrays[key].ndim > 1]
    candidates = matrices or candidates
    if len(candidates) != 1:
        raise GlasswaveError(f"{path} holds several arrays ({listing(arrays)}). Save the EEG alone, or name it data.")
    signal = arrays[candidates[0]]
    if signal.ndim > 2:
        raise GlasswaveError(
            f"{path} holds an array of shape {signal.shape}, not channels by samples. Epochs go to EEGClassifier."
        )
    return candidates[0]


def _channel_names(variables: Variables, signal_key: str, shape: tuple[int, ...]) -> list[str] | None:
    """Return the channel names that go with a signal of this shape, or None if the file has none."""
    keys = [key for key in _keys_named(variables, CHANNEL_NAME) if variables[key].dtype.kind in "US"]
    # A list that mostly repeats itself holds a label for each sample, and names no channels.
    keys = [key for key in keys if 2 * len(np.unique(variables[key])) > variables[key].size]
    fitting_keys = [key for key in keys if variables[key].size in shape]
    nearest = _nearest_keys(fitting_keys or keys, signal_key)
    if not nearest:
        return None
    return [name.strip() for name in variables[nearest[0]].ravel().astype(str)]


def _channels_first(path: Path, signal: np.ndarray, names: list[str] | None) -> np.ndarray:
    """Return the signal as `(channels, samples)`. Without channel names, the shorter axis holds the channels."""
    n_channels = len(names) if names else min(signal.shape)
    if n_channels not in signal.shape:
        raise GlasswaveError(f"{path} names {n_channels} channels, but its array has the shape {signal.shape}.")
    if not names and signal.shape[0] == signal.shape[1]:
        raise GlasswaveError(f"{path} holds a square array, so either axis could be time. Add the channels' names.")
    return signal if len(signal) == n_channels else signal.T


def _unit(variables: Variables, signal_key: str) -> str | None:
    """Return the signal's unit, or None if no variable names a unit of voltage."""
    scalar_keys = [key for key in _keys_named(variables, UNIT_NAMES) if variables[key].ndim == 0]
    voltage_keys = [key for key in scalar_keys if microvolts_per(str(variables[key]))]
    nearest = _nearest_keys(voltage_keys, signal_key)
    return str(variables[nearest[0]]) if nearest else None


def _rate(path: Path, variables: Variables, names: tuple[str, ...] | re.Pattern[str], signal_key: str) -> float | None:
    """Return the rate in the variable with one of `names` that is nearest to the signal. It may be text: "250 Hz"."""
    rates = {}
    for key in _keys_named(variables, names):
        value = variables[key]
        if value.ndim == 0 and value.dtype.kind in "fiuUS":
            text = value.astype(str).item().lower().strip()
            if match := re.fullmatch(r"([-+.\de]+|nan|inf) ?(hz)?", text):
                rates[key] = float(match[1])
    nearest_rates = {key: rates[key] for key in _nearest_keys(list(rates), signal_key)}
    if len(set(nearest_rates.values())) > 1:
        stated = listing(f"{key} = {rate:g}" for key, rate in nearest_rates.items())
        raise GlasswaveError(f"{path} states several sampling rates ({stated}). Save it with the right one alone.")
    return next(iter(nearest_rates.values()), None)


def from_variables(format_name: str, path: Path, variables: Variables, sfreq: float | None) -> Contents:
    """Return the contents of a file that holds one signal array, and perhaps its rate, times, unit and channel names.

    The sampling rate comes from the first of these that there is: a variable named like a rate, a vector of times,
    the user's `sfreq`, and a variable with a vague name such as `freq`.
    """
    signal_key = _signal_key(path, variables)
    signal = np.atleast_2d(variables[signal_key])
    names = _channel_names(variables, signal_key, signal.shape)
    signal = _channels_first(path, signal, names)
    n_channels, n_samples = signal.shape

    unit = _unit(variables, signal_key)
    headings = names or default_names(n_channels)
    if unit is not None:
        headings = [f"{name} ({unit})" for name in headings]

    time_keys = [key for key in _keys_named(variables, TIME_NAMES) if variables[key].shape == (n_samples,)]
    file_rate = _rate(path, variables, RATE_NAME, signal_key)
    if file_rate is not None:
        sfreq = stated_rate(path, file_rate, sfreq)
    elif time_keys:
        times = variables[time_keys[0]]
        return from_columns(format_name, path, [*headings, "time"], [*signal, times], None, sfreq)
    elif sfreq is None:
        vague_rate = _rate(path, variables, VAGUE_RATE_NAMES, signal_key)
        if vague_rate:
            sfreq = stated_rate(path, vague_rate, None)
            warn(
                f"{path} names a frequency of {vague_rate:g} Hz, which was taken for its sampling rate. "
                "If it is not, give that."
            )
    has_headings = names or unit is not None
    return from_columns(format_name, path, headings if has_headings else None, list(signal), None, sfreq)
