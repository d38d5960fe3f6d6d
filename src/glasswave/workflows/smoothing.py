"""Smoothed probabilities for scoring, computed over whole recordings as `predict` computes them.

The scored windows alone will not do. They end where a label or a fold ends, so a mean over them would know the answer.
"""

from collections.abc import Callable, Iterator

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.postprocessor import smoothed
from glasswave.models.network import Decisions, Network
from glasswave.runs.store import StoredModel
from glasswave.workflows.predict import labelled_again

# The scored rows of a recording, and the starts of all its windows with their decisions.
_Timeline = tuple[np.ndarray, np.ndarray, Decisions]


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
    shares = np.zeros((len(windows.labels), len(windows.classes)))
    if windows.files and windows.cues is None:
        timelines = _from_files(network, windows, rows)
    else:
        timelines = _from_windows(windows, rows, decide)
    for scored, start_s, decisions in timelines:
        along = smoothed(decisions, np.zeros(len(start_s)), start_s, smoothing_s)
        answered = np.flatnonzero(decisions.predicted >= 0)
        if len(answered):
            midpoints = (start_s[answered][1:] + start_s[answered][:-1]) / 2
            shares[scored] = along[answered[np.searchsorted(midpoints, windows.start_s[scored])]]
    return shares[rows]


def _from_files(network: Network, windows: WindowSet, rows: np.ndarray) -> Iterator[_Timeline]:
    model = StoredModel(network, windows.classes, windows.layout, windows.preprocessing)
    for own, labelled in labelled_again(model, windows, rows):
        if labelled is not None:
            yield own, labelled.start_s, labelled.decisions


def _from_windows(
    windows: WindowSet, rows: np.ndarray, decide: Callable[[np.ndarray], Decisions]
) -> Iterator[_Timeline]:
    for name in np.unique(windows.recordings[rows]):
        own = np.flatnonzero(windows.recordings == name)
        own = own[np.argsort(windows.start_s[own], kind="stable")]
        yield rows[windows.recordings[rows] == name], windows.start_s[own], decide(own)
