"""The estimator's labels, groups and weights, checked and joined with its windows into a `WindowSet`."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from glasswave.data.arrays import InputSpec, dead_channels, flat_summary, relative_weights
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing, warn

MISSING_TEXTS = ("", "nan", "<NA>")


def without_flat(
    flat: np.ndarray, input_spec: InputSpec, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights with 0 for flat windows, and the channels that are flat too often to judge a window by."""
    channels = input_spec.preprocessing.output_channels()
    used = weights > 0
    dead = dead_channels(flat[used])
    if dead.any():
        warn(f"X is flat on {listing(np.array(channels)[dead])} in most windows. Fit without such channels.")
    flat = flat & ~dead & used[:, None]
    if not flat.any():
        return weights, dead
    sound = used & ~flat.any(1)
    if lost := set(y[used].tolist()) - set(y[sound].tolist()):
        warn(f"{flat_summary(flat, channels)}. They were kept, as {listing(sorted(lost))} has no other windows.")
        return weights, dead
    warn(f"{flat_summary(flat, channels)}, and were left out.")
    return weights * sound, dead


def window_set(
    input_spec: InputSpec, x: np.ndarray, y: np.ndarray, groups: ArrayLike | None, weights: np.ndarray
) -> tuple[WindowSet, np.ndarray]:
    """Return the preprocessed windows whose weight is above zero, and their classes."""
    # A slice makes no copy of the windows.
    kept = slice(None) if weights.all() else weights > 0
    classes, labels = np.unique(y[kept], return_inverse=True)
    all_rows = np.arange(len(labels))
    texts = [str(name) for name in classes]
    steps = input_spec.preprocessing
    group = all_rows if groups is None else one_each(groups, len(x), "groups")[kept].astype(str)
    x = input_spec.processed(x[kept], input_spec.layout.channels)
    channels = steps.output_channels()
    sfreq = steps.rate(input_spec.layout.sfreq)
    relative = relative_weights(weights[kept])
    windows = WindowSet(
        x=x,
        labels=labels,
        recordings=all_rows,
        groups=group,
        start_s=np.zeros(len(labels)),
        classes=texts,
        channels=channels,
        sfreq=sfreq,
        grouped_by="group",
        source="arrays",
        weights=relative,
    )
    return windows, classes


def one_each(values: ArrayLike, count: int, name: str) -> np.ndarray:
    """Return `values` as a column, and refuse it unless each of `count` windows has a value."""
    if len(column := column_or_1d(values, warn=True)) != count:
        raise GlasswaveError(f"{name} has {len(column)} entries for {count} windows.")
    # NumPy turns a missing value among texts into the text "nan".
    missing = pd.isna(column)
    if column.dtype.kind in "UO":
        missing |= np.isin(column.astype(str), MISSING_TEXTS)
    if missing.any():
        raise GlasswaveError(
            f"{name} is missing (NaN, None or empty) for {missing.sum()} of {count} windows, in the rows "
            f"{listing(np.flatnonzero(missing))}. Fill those in, or leave the windows out."
        )
    return column


def as_labels(y: ArrayLike, count: int) -> np.ndarray:
    """Return `y` as a column, and refuse it unless each of `count` windows has a class."""
    check_classification_targets(labels := one_each(y, count, "y"))
    return labels
