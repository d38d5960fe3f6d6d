"""From the arguments of the estimator's `fit` to the windows that it trains on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from glasswave.data.arrays import InputSpec, as_weights, as_windows, epoch_parts, montage_of
from glasswave.data.labelled_arrays import as_labels, one_each, window_set, without_flat
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.sites import Montage, with_sites
from glasswave.data.timed_windows import TimedWindows, pool_and_rows, signal_of
from glasswave.data.windows import MIN_WINDOW_SAMPLES, WindowSet, check_size
from glasswave.errors import GlasswaveError, warn
from glasswave.features.base import Layout
from glasswave.features.context.options import ContextOptions
from glasswave.io.channels.names import default_names
from glasswave.options import Positive, checked
from glasswave.workflows.array_context import timed


class TrainingSet(NamedTuple):
    """What an estimator trains on.

    Attributes:
        windows: The preprocessed windows, without those that are flat or have no weight.
        timed: The same rows with their recordings, for a model with context.
        weights: `(windows,)`, on the user's scale.
        classes: The labels, in the user's type.
        input_spec: Makes new windows like these.
        dead: `(channels,)`, true for those that are flat in most windows.
        n_features: scikit-learn's `n_features_in_`.
    """

    windows: WindowSet
    timed: TimedWindows | None
    weights: np.ndarray
    classes: np.ndarray
    input_spec: InputSpec
    dead: np.ndarray
    n_features: int


def training_set(
    X: Any,
    y: ArrayLike,
    groups: ArrayLike | None,
    sample_weight: ArrayLike | None,
    channels: Sequence[str] | None,
    sfreq: float | None,
    preprocessing: Preprocessing,
    context: ContextOptions,
) -> TrainingSet:
    """Check and preprocess the first four arguments, which are those of `fit`, by the estimator's settings."""
    if context.wanted:
        X, y, groups, sample_weight = in_training_order(timed(X, context), y, groups, sample_weight)
    signal = signal_of(X)
    x, layout, n_features = _windows_and_layout(signal, channels, sfreq)
    input_spec = InputSpec(layout, preprocessing.resolve(layout.channels, layout.sfreq))
    labels = as_labels(y, len(x))
    weights = as_weights(sample_weight, len(x))
    weights, dead = without_flat(input_spec.flat(x, layout.channels), input_spec, labels, weights)
    windows, classes = window_set(input_spec, x, labels, groups, weights)
    windows = replace(windows, preprocessing=input_spec.preprocessing)

    kept = X[weights > 0] if context.wanted else None
    if kept is not None:
        windows = _with_places(windows, kept)
    # Files tell their own montages.
    montages = [] if windows.files else [montage_of(signal) or Montage.of_names(layout.channels)]
    windows = with_sites(windows, montages)
    for note in windows.notes:
        warn(note)
    windows.check_trainable()
    return TrainingSet(windows, kept, weights[weights > 0], classes, input_spec, dead, n_features)


def _windows_and_layout(X: Any, named: Sequence[str] | None, sfreq: float | None) -> tuple[np.ndarray, Layout, int]:
    """Return the training windows in µV, their layout, and scikit-learn's `n_features_in_`."""
    names = None if named is None else tuple(map(str, named))
    x, channels, rate, n_features = as_windows(X, names)
    channels = channels or names or tuple(default_names(x.shape[1]))
    if len(set(channels)) != x.shape[1] or len(channels) != x.shape[1]:
        raise GlasswaveError(f"X has {x.shape[1]} channels, so channels= needs as many different names.")
    if x.shape[2] < MIN_WINDOW_SAMPLES:
        raise GlasswaveError(f"X has {x.shape[2]} samples on its last axis; a window needs {MIN_WINDOW_SAMPLES}.")
    if rate is None and sfreq is None:
        raise GlasswaveError("An array has no sampling rate. Give it as EEGClassifier(sfreq=HZ).")
    if rate and sfreq and not math.isclose(rate, sfreq, rel_tol=1e-4):
        kind = "Epochs" if epoch_parts(X) else "windows"
        raise GlasswaveError(f"The {kind} are at {rate:g} Hz, but sfreq={sfreq}. Leave sfreq out.")
    check_size(x.size, "Pass fewer windows.")
    return x, Layout(channels, rate or checked("sfreq", sfreq, Positive), x.shape[2]), n_features


def in_training_order(
    windows: TimedWindows, y: ArrayLike, groups: ArrayLike | None, sample_weight: ArrayLike | None
) -> tuple[TimedWindows, np.ndarray, np.ndarray, np.ndarray]:
    """Return the arguments of `fit` in an order that does not depend on that of the rows.

    The groups are by default the subjects, or else the recordings, as in `glasswave train`.
    """
    pool, rows = pool_and_rows(windows)
    labels = as_labels(y, len(rows))
    weights = as_weights(sample_weight, len(rows))
    if groups is None:
        groups = (pool.recordings if pool.subjects is None else pool.subjects)[rows]
    people = one_each(groups, len(rows), "groups")
    recordings = pool.recordings[rows]
    if not pool.files and len(set(zip(recordings, people, strict=True))) > len(set(recordings)):
        warn(
            "A recording of X has windows of several groups, which so are each other's context. If they are different "
            "recordings, name them in TimedWindows(X, recordings) or in the Epochs' metadata['recording']."
        )
    order = np.argsort(pool.rank[rows], kind="stable")
    return windows[order], labels[order], people[order], weights[order]


def _with_places(loaded: WindowSet, windows: TimedWindows) -> WindowSet:
    """Return the set with the recordings and times of `windows`, which has the same rows, and with any files.

    As in `glasswave train`, the files and their preprocessing tell the electrodes' sites and the usable band.
    """
    pool, rows = pool_and_rows(windows)
    placed = replace(loaded, recordings=pool.recordings[rows], start_s=pool.start_s[rows])
    if not pool.files:
        return placed
    files = {name: pool.files.files[name] for name in np.unique(placed.recordings).tolist()}
    preprocessing = placed.preprocessing if placed.preprocessing.steps() else pool.files.preprocessing
    return replace(placed, files=files, preprocessing=preprocessing)
