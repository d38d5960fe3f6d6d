"""Windows that are already in memory: NumPy arrays in µV, or MNE Epochs."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windowing import MAX_MICROVOLTS
from glasswave.data.windows import MIN_WINDOW_SAMPLES
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.features.base import Layout
from glasswave.io.channel_names import are_unnamed, locate, non_eeg_kind
from glasswave.io.stream import VOLT_LIKE

# Of the largest weight. Less would vanish in float32, and leave a class with no weight to divide by.
MIN_WEIGHT_SHARE = 1e-9


class Windows(NamedTuple):
    """`channels` and `sfreq` are None for a bare array. `n_features` is the second axis as it was given."""

    x: np.ndarray
    channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    n_features: int = 0


def is_epochs(data: Any) -> bool:
    return "mne" in sys.modules and isinstance(data, sys.modules["mne"].BaseEpochs)


def _from_epochs(parts: list[Any], wanted: tuple[str, ...] | None) -> Windows:
    """scikit-learn's splitters hand over Epochs as a list of single ones."""
    from glasswave.io.formats.through_mne import BRAIN_TYPES

    first = parts[0]
    if wanted is None:
        kinds = zip(first.ch_names, first.get_channel_types(), strict=True)
        wanted = tuple(
            n for n, kind in kinds if kind in BRAIN_TYPES and n not in first.info["bads"] and not non_eeg_kind(n)
        )
    if not wanted:
        raise GlasswaveError(f"The Epochs have no good EEG channel among {listing(first.ch_names)}.")
    volts = [part.get_data(locate(wanted, part.ch_names, "Epochs"), verbose="error") for part in parts]
    return Windows(np.concatenate(volts) * 1e6, wanted, float(first.info["sfreq"]))


def as_windows(data: Any, channels: tuple[str, ...] | None = None) -> Windows:
    """Float32 `(windows, channels, samples)` in µV. From Epochs it takes `channels` by name, or else the good EEG."""
    parts = [data] if is_epochs(data) else data if isinstance(data, list) and data and is_epochs(data[0]) else None
    windows = _from_epochs(parts, channels) if parts else Windows(data)
    x = check_array(windows.x, dtype=np.float32, allow_nd=True, order="C", force_writeable=True, input_name="X")
    if x.ndim > 3 or not x.size:
        raise GlasswaveError(
            f"X must be (windows, channels, samples), or (windows, samples) for one channel, not {x.shape}."
        )
    n_features, x = x.shape[1], x[:, None] if x.ndim == 2 else x
    if max(x.max(), -x.min()) >= MAX_MICROVOLTS:
        raise GlasswaveError("X has values of over 100 V. Arrays must be in µV, and Epochs in volts.")
    if 0 < x[:64].std(2).max() < VOLT_LIKE:
        warn("X looks like volts, but arrays are read as µV. Multiply by 1e6, or pass the MNE Epochs themselves.")
    return windows._replace(x=x, n_features=n_features)


def as_weights(sample_weight: Any, count: int) -> np.ndarray:
    """A float64 weight for each of `count` windows. None stands for 1, and one number for all windows."""
    try:
        weights = np.array(1 if sample_weight is None else sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise GlasswaveError("sample_weight must be numbers, one for each window.") from None
    weights = np.full(count, weights) if weights.ndim == 0 else weights
    if weights.shape != (count,):
        raise GlasswaveError(f"sample_weight has the shape {weights.shape}, and {count} windows need ({count},).")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise GlasswaveError("sample_weight must be finite and not negative. Give 0 to leave a window out.")
    if not weights.any():
        raise GlasswaveError("sample_weight is zero for all windows. At least one weight must be above zero.")
    return weights


def relative_weights(weights: np.ndarray) -> np.ndarray | None:
    """Positive weights as float32 that are 1 on average, or None where all are equal."""
    if weights.min() == weights.max():
        return None
    shares = np.maximum(weights / weights.max(), MIN_WEIGHT_SHARE)
    return (shares / shares.mean()).astype(np.float32)


@dataclass(frozen=True)
class Intake:
    """The `layout` of the windows that an estimator is given, and the preprocessing that makes them the model's."""

    layout: Layout
    preprocessing: Preprocessing

    def processed(self, x: np.ndarray, channels: Sequence[str]) -> np.ndarray:
        if not self.preprocessing.steps():
            return x
        x = np.ascontiguousarray(self.preprocessing.apply_to_segments(x, self.layout.sfreq, channels))
        if x.shape[2] < MIN_WINDOW_SAMPLES:
            raise GlasswaveError(
                f"preprocess.resample leaves {x.shape[2]} samples, and a window needs {MIN_WINDOW_SAMPLES}. Raise it."
            )
        return x

    def windows(self, data: Any) -> np.ndarray:
        """New data as the model takes it. For a bipolar model, Epochs may have any channels that give its pairs."""
        layout, bipolar = self.layout, self.preprocessing.bipolar
        x, names, rate, _ = as_windows(data, None if bipolar or are_unnamed(layout.channels) else layout.channels)
        channels = names if names and bipolar else layout.channels
        if rate and not math.isclose(rate, layout.sfreq, rel_tol=1e-4):
            raise GlasswaveError(f"The Epochs are at {rate:g} Hz and the model at {layout.sfreq:g} Hz. Resample them.")
        if x.shape[1:] != (fitted := (len(channels), layout.window_samples)):
            raise GlasswaveError(f"X has (channels, samples) = {x.shape[1:]}, but the model was fitted on {fitted}.")
        return self.processed(x, channels)
