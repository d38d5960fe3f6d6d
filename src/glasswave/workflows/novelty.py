"""How new the data is to a stored model: too familiar to be a test, or too strange for its features."""

from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.drift.doubts import doubts
from glasswave.evaluation.drift.profile import MAX_SEGMENTS
from glasswave.features.base import Layout
from glasswave.models.network import Network
from glasswave.runs.seen import Seen
from glasswave.runs.spreadsheet import as_text

# New people always stray a little from the training range, so only more than this share of windows is told.
MAX_OUTSIDE = 0.1
# `recording_doubts` has no use for more windows than this.
SAMPLED_WINDOWS = MAX_SEGMENTS


def _seen_groups(seen: Seen, windows: WindowSet) -> list[str] | None:
    """Return the subjects or recordings whose names training had too."""
    if seen.groups is None:
        return None
    known = set(map(as_text, seen.groups.tolist()))
    return [name for name in np.unique(windows.groups).tolist() if as_text(name) in known]


def _seen_signals(seen: Seen, windows: WindowSet) -> dict[str, Any] | None:
    """Return how many of the windows training had too, and in which recordings they lie."""
    if seen.fingerprints is None:
        return None
    met = np.isin(windows.fingerprints(), seen.fingerprints)
    return {"windows": int(met.sum()), "recordings": np.unique(windows.recordings[met]).tolist()}


def count_outside(seen: Seen, values: np.ndarray) -> np.ndarray:
    """Return, for each feature, how many of the `(windows, features)` values lie outside the training range."""
    if seen.ranges is None:
        return np.zeros(values.shape[1], int)
    # Another machine rounds otherwise, which must not put a constant feature outside its range.
    (low, high) = seen.ranges
    slack = 1e-4 * np.abs(seen.ranges).max(0)
    return ((values < low - slack) | (values > high + slack)).sum(0)


def _outside(seen: Seen, network: Network, shares: np.ndarray) -> list[dict[str, Any]] | None:
    """Return the features that the model reads and that often leave their training range, the worst first."""
    if seen.ranges is None:
        return None
    (low, high) = seen.ranges
    columns = network.features.columns()
    read = network.head.features_read()
    used = range(len(columns)) if read is None else np.unique(read.cpu().numpy()).tolist()
    return [
        {"feature": columns[k].name, "share": float(shares[k]), "range": [float(low[k]), float(high[k])]}
        for k in sorted(used, key=lambda k: -shares[k])
        if shares[k] > MAX_OUTSIDE
    ]


def novelty(seen: Seen, windows: WindowSet, network: Network, outside: np.ndarray) -> dict[str, Any]:
    """Return the checks of new data against the training data, for `metrics.json`.

    `outside` is from `count_outside`. A check for which the run stored too little is None.
    """
    return {
        "seen_groups": _seen_groups(seen, windows),
        "seen_signals": _seen_signals(seen, windows),
        "outside_range": _outside(seen, network, outside / len(windows.labels)),
    }


def recording_doubts(
    seen: Seen, network: Network, layout: Layout, windows: np.ndarray, values: np.ndarray
) -> list[str]:
    """Return up to three sentences on how a recording is unlike the training data, or none if it is ordinary.

    Args:
        seen: What the run stored of its training data. A check for which it stored too little is left out.
        network: The run's model.
        layout: The layout of the windows.
        windows: `(windows, channels, samples)`, an even sample of the recording's sound, preprocessed windows.
        values: `(windows, features)`, their features. Only the columns that the model reads need to be valid.
    """
    n_groups = 1 if seen.groups is None else max(1, len(seen.groups))
    return doubts(network, seen.profiles, seen.ranges, n_groups, windows, layout.sfreq, values)
