"""Smoothed probabilities for scoring, computed over whole recordings as `predict` computes them.

The scored windows alone will not do. They end where a label or a fold ends, so a mean over them would know the answer.
"""

import warnings
from collections.abc import Callable

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveWarning
from glasswave.evaluation.events.postprocessor import smoothed
from glasswave.models.network import Decisions, Network
from glasswave.runs.store import StoredModel
from glasswave.workflows.predict import features_for, label, windower_for


def smoothed_as_predicted(
    network: Network,
    windows: WindowSet,
    rows: np.ndarray,
    smoothing_s: float,
    decide: Callable[[np.ndarray], Decisions],
) -> np.ndarray:
    """Return `(rows, classes)`: for each of `rows`, the smoothed probabilities of `predict`'s window nearest to it.

    `decide` gives the network's decisions on any rows. It serves for trials, and for data that comes from no file.
    """
    model = StoredModel(network, windows.classes, windows.layout, windows.preprocessing)
    from_files = bool(windows.files) and windows.cues is None
    features = features_for(model) if from_files else None
    shares = np.zeros((len(rows), len(windows.classes)))
    for name in np.unique(windows.recordings[rows]):
        if from_files:
            whole = windows.files[name]
            with warnings.catch_warnings():
                # Loading the data has told of these recordings' faults.
                warnings.simplefilter("ignore", GlasswaveWarning)
                labelled = label(model, windower_for(model, whole.reopened()), features=features, bad=whole.bad)
            start_s = labelled.start_s
            decisions = labelled.decisions
        else:
            own = np.flatnonzero(windows.recordings == name)
            own = own[np.argsort(windows.start_s[own], kind="stable")]
            start_s = windows.start_s[own]
            decisions = decide(own)
        along = smoothed(decisions, np.zeros(len(start_s)), start_s, smoothing_s)
        answered = np.flatnonzero(decisions.predicted >= 0)
        if len(answered):
            scored = windows.recordings[rows] == name
            midpoints = (start_s[answered][1:] + start_s[answered][:-1]) / 2
            shares[scored] = along[answered[np.searchsorted(midpoints, windows.start_s[rows[scored]])]]
    return shares
