"""Windows that are already in memory: NumPy arrays in µV, or MNE Epochs."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array

from glasswave.data.bipolar import Derivation, pairs_in
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.sites import Montage
from glasswave.data.windowing import MAX_MICROVOLTS
from glasswave.data.windows import MIN_WINDOW_SAMPLES
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.features.base import Layout
from glasswave.io.channels.derivations import ChannelLookup, other_reference
from glasswave.io.channels.names import are_unnamed, non_eeg_kind
from glasswave.io.formats.shared.stated import BRAIN_TYPES
from glasswave.io.stream import VOLT_LIKE

# Of the largest weight. Less would vanish in float32, and leave a class with no weight to divide by.
MIN_WEIGHT_SHARE = 1e-9
# 0.1 V in µV. Epochs that vary by more hold µV or amplifier counts in place of volts.
MAX_EPOCHS_SPREAD = 1e5


class Windows(NamedTuple):
    """The estimator's input `x`, with what it says of itself.

    `channels` and `sfreq` are None for a bare array. `n_features` is the length of the second axis as it was given.
    """

    x: np.ndarray
    channels: tuple[str, ...] | None = None
    sfreq: float | None = None
    n_features: int = 0


def is_epochs(data: Any) -> bool:
    """Return whether `data` is MNE Epochs, without importing MNE."""
    return "mne" in sys.modules and isinstance(data, sys.modules["mne"].BaseEpochs)


def epoch_parts(data: Any) -> list[Any]:
    """Return the Epochs in `data`, if any. scikit-learn's splitters hand over Epochs as a list of single ones."""
    if is_epochs(data):
        return [data]
    return data if isinstance(data, list) and data and is_epochs(data[0]) else []


def montage_of(data: Any) -> Montage | None:
    """Return all EEG channels of Epochs, with their types and positions. An array has none."""
    parts = epoch_parts(data)
    return Montage.of_epochs(parts[0]) if parts else None


def _bad_channels(parts: list[Any], trusted: Sequence[str]) -> list[str]:
    """Return the channels that any of the Epochs mark as bad, except those that the user `trusted` by name."""
    bad: dict[str, None] = {}
    for part in parts:
        if not part.info["bads"]:
            continue
        lookup = ChannelLookup(part.ch_names)
        named = {source for name in trusted for source in lookup.sources(name)}
        bad |= dict.fromkeys(name for name in part.info["bads"] if name not in named)
    return list(bad)


def _eeg_channels(epochs: Any) -> list[str]:
    """Return the names of the Epochs' EEG channels, good or bad."""
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind in BRAIN_TYPES and not non_eeg_kind(name)]


def _channels_of(epochs: Any, wanted: Sequence[str]) -> np.ndarray:
    """Return the `wanted` channels in volts. One such as C3-M2 is derived if the Epochs have both electrodes."""
    derivation = ChannelLookup(epochs.ch_names).derivation(wanted, "Epochs")
    sources = derivation.sources()
    volts = epochs.get_data([epochs.ch_names.index(name) for name in sources], verbose="error")
    return volts if derivation.only_picks else derivation.apply(volts, sources)


def _from_epochs(parts: list[Any], wanted: tuple[str, ...] | None) -> Windows:
    """Join a list of Epochs into windows in µV, on the `wanted` channels or else on all good EEG channels."""
    first = parts[0]
    if wanted is None:
        bad = _bad_channels(parts, ())
        wanted = tuple(name for name in _eeg_channels(first) if name not in bad)
    if not wanted:
        raise GlasswaveError(f"The Epochs have no good EEG channel among {listing(first.ch_names)}.")
    if replaced := ChannelLookup(first.ch_names).stand_ins(wanted):
        warn(f"Epochs: {other_reference(replaced)}")
    volts = [_channels_of(part, wanted) for part in parts]
    return Windows(np.concatenate(volts) * 1e6, wanted, float(first.info["sfreq"]))


def _picked(windows: Windows, wanted: tuple[str, ...] | None) -> Windows:
    """Return the `wanted` channels of windows that know their channels' names, and other windows as they are."""
    if windows.channels is None or wanted is None or wanted == windows.channels:
        return windows
    lookup = ChannelLookup(windows.channels)
    derivation = lookup.derivation(wanted, "X")
    if replaced := lookup.stand_ins(wanted):
        warn(f"X: {other_reference(replaced)}")
    sources = derivation.sources()
    x = windows.x[:, [windows.channels.index(name) for name in sources]]
    return windows._replace(x=x if derivation.only_picks else derivation.apply(x, sources), channels=wanted)


def refuse_other_mne(data: Any) -> None:
    """Tell a user who passes an MNE Raw or Evoked, or a list of them, how to get windows."""
    mne = sys.modules.get("mne")
    if mne is None:
        return
    first = data[0] if isinstance(data, list | tuple) and data else data
    if isinstance(first, mne.io.BaseRaw):
        raise GlasswaveError(
            "X is an MNE Raw, and the estimator takes windows. Cut them with mne.Epochs or "
            "mne.make_fixed_length_epochs. To label a whole recording with a run, use load_run(RUN).predict(raw)."
        )
    if isinstance(first, mne.Evoked):
        raise GlasswaveError(
            "X is an MNE Evoked, which is an average, and the estimator takes single trials. Pass the Epochs; or, to "
            "classify averages, an array in µV: np.stack([evoked.get_data('eeg', units='uV') for evoked in evokeds])."
        )


def _check_unit(x: np.ndarray, from_epochs: bool) -> None:
    """Refuse windows that are too large to be EEG in µV, and warn of windows that are too small."""
    if max(x.max(), -x.min()) >= MAX_MICROVOLTS:
        raise GlasswaveError("X has values of over 100 V. Arrays must be in µV, and Epochs in volts.")
    spread = x[:64].std(2)  # (first windows, channels)
    if from_epochs and np.median(spread) > MAX_EPOCHS_SPREAD:
        raise GlasswaveError(
            f"The Epochs vary by {np.median(spread) / 1e6:.2g} V, which no EEG does. MNE expects volts: if they hold "
            "µV, multiply them by 1e-6, as with epochs.apply_function(lambda x: x * 1e-6)."
        )
    if 0 < spread.max() < VOLT_LIKE:
        if from_epochs:
            warn("The Epochs are a million times too small for EEG. They may have been scaled twice.")
        else:
            warn("X looks like volts, but arrays are read as µV. Multiply by 1e6, or pass the MNE Epochs themselves.")


def as_windows(data: Any, channels: tuple[str, ...] | None = None) -> Windows:
    """Convert an array or MNE Epochs to float32 `(windows, channels, samples)` in µV.

    From Epochs, and from `Windows` with names, the `channels` are taken by name; by default, all good EEG channels.
    """
    refuse_other_mne(data)
    parts = epoch_parts(data)
    if parts:
        windows = _from_epochs(parts, channels)
    else:
        windows = _picked(data, channels) if isinstance(data, Windows) else Windows(data)
    x = check_array(windows.x, dtype=np.float32, allow_nd=True, order="C", force_writeable=True, input_name="X")
    if x.ndim > 3 or not x.size:
        raise GlasswaveError(
            f"X must be (windows, channels, samples), or (windows, samples) for one channel, not {x.shape}."
        )
    n_features = x.shape[1]
    if x.ndim == 2:
        x = x[:, None]  # (windows, 1, samples)
    _check_unit(x, from_epochs=bool(parts))
    return windows._replace(x=x, n_features=n_features)


def dead_channels(flat: np.ndarray) -> np.ndarray:
    """Return which channels are flat in most windows, given the mask `flat` of `(windows, channels)`."""
    return flat.mean(0) > 0.5


def flat_summary(flat: np.ndarray, channels: Sequence[str]) -> str:
    """Say how many windows are flat and on which channels, given the mask `flat` of `(windows, channels)`."""
    return f"{flat.any(1).sum()} of {len(flat)} windows are flat on {listing(np.array(channels)[flat.any(0)])}"


def as_weights(sample_weight: Any, count: int) -> np.ndarray:
    """Return a float64 weight for each of `count` windows. None stands for 1, and one number for all windows."""
    try:
        weights = np.array(1 if sample_weight is None else sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise GlasswaveError("sample_weight must be numbers, one for each window.") from None
    if weights.ndim == 0:
        weights = np.full(count, weights)
    if weights.shape != (count,):
        raise GlasswaveError(f"sample_weight has the shape {weights.shape}, and {count} windows need ({count},).")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise GlasswaveError("sample_weight must be finite and not negative. Give 0 to leave a window out.")
    if not weights.any():
        raise GlasswaveError("sample_weight is zero for all windows. At least one weight must be above zero.")
    return weights


def relative_weights(weights: np.ndarray) -> np.ndarray | None:
    """Return the weights as positive float32 with a mean of 1, or None if all are equal."""
    if weights.min() == weights.max():
        return None
    shares = np.maximum(weights / weights.max(), MIN_WEIGHT_SHARE)
    return (shares / shares.mean()).astype(np.float32)


@dataclass(frozen=True)
class InputSpec:
    """The `layout` of the windows that an estimator is given, and the preprocessing that makes them the model's."""

    layout: Layout
    preprocessing: Preprocessing

    def processed(self, x: np.ndarray, channels: Sequence[str]) -> np.ndarray:
        """Preprocess `(windows, channels, samples)`, each window on its own."""
        if not self.preprocessing.steps():
            return x
        x = np.ascontiguousarray(self.preprocessing.apply_to_segments(x, self.layout.sfreq, channels))
        if x.shape[2] < MIN_WINDOW_SAMPLES:
            raise GlasswaveError(
                f"preprocess.resample leaves {x.shape[2]} samples, and a window needs {MIN_WINDOW_SAMPLES}. Raise it."
            )
        return x

    def flat(self, x: np.ndarray, channels: Sequence[str]) -> np.ndarray:
        """Return `(windows, model's channels)`: where the windows, before preprocessing, do not change at all."""
        steps = self.preprocessing
        if steps.bipolar:
            x = Derivation.of(steps.inputs, channels, "preprocess.reference").apply(x, channels)
        flat = x.max(2) == x.min(2)
        # A single reference electrode may be flat: it is none of the model's channels.
        return flat[:, steps.kept()] if steps.references() else flat

    def windows(self, data: Any, trusted: Sequence[str] = ()) -> np.ndarray:
        """Return new data as the model takes it."""
        return self.processed(*self.unprocessed(data, trusted))

    def unprocessed(self, data: Any, trusted: Sequence[str] = ()) -> tuple[np.ndarray, Sequence[str]]:
        """Return new data and its channels, checked against the layout. `trusted` channels may be marked as bad."""
        layout = self.layout
        parts = epoch_parts(data)
        by_name = None if are_unnamed(layout.channels) else layout.channels
        needed = self._needed_channels(parts, trusted) if parts else by_name
        x, names, rate, _ = as_windows(data, needed)
        channels = names if names and self.preprocessing.bipolar else layout.channels
        if rate and not math.isclose(rate, layout.sfreq, rel_tol=1e-4):
            given = "Epochs" if parts else "windows"
            raise GlasswaveError(f"The {given} are at {rate:g} Hz and the model at {layout.sfreq:g} Hz. Resample them.")
        fitted = (len(channels), layout.window_samples)
        if x.shape[1:] != fitted:
            raise GlasswaveError(f"X has (channels, samples) = {x.shape[1:]}, but the model was fitted on {fitted}.")
        return x, channels

    def _needed_channels(self, parts: list[Any], trusted: Sequence[str]) -> tuple[str, ...]:
        """Return the channels to take from Epochs. For a bipolar model, any that give its pairs will do."""
        fitted = self.layout.channels
        available = parts[0].ch_names
        bad = _bad_channels(parts, trusted)
        eeg = _eeg_channels(parts[0])
        good = [name for name in eeg if name not in bad]
        if self.preprocessing.bipolar:
            pairs = self.preprocessing.inputs
            good_suffice = set(pairs) <= set(pairs_in(good))
            needed = good if good_suffice else Derivation.of(pairs, eeg, "Epochs").sources()
        elif are_unnamed(fitted):
            needed = eeg if len(eeg) == len(fitted) else good
        else:
            needed = list(fitted)
        sources = ChannelLookup(available).derivation(needed, "Epochs").sources()
        if refused := [name for name in sources if name in bad]:
            raise GlasswaveError(
                f"The model needs {listing(refused)}, which the Epochs mark as bad. Call interpolate_bads(), or fit "
                f"without it. To use it as it is, clear info['bads'] or name it in channels=."
            )
        return tuple(needed)
