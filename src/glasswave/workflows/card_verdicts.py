"""A scorecard's recording table, fitted on training recordings, and its test verdicts as `predict` gets them."""

import numpy as np

from glasswave.data.context.reader import Recording
from glasswave.data.windowing import overlapping
from glasswave.data.windows import WholeRecording, WindowSet
from glasswave.evaluation.card_calibration import recording_unit
from glasswave.evaluation.card_verdict import RecordingTable, card_totals, line_values, window_unit
from glasswave.evaluation.events.background import changing_recordings
from glasswave.models.head import Head
from glasswave.models.scorecard.given import GivenCard
from glasswave.models.scorecard.head import Scorecard
from glasswave.runs.store import StoredModel
from glasswave.training.fit import Fit
from glasswave.workflows.in_context import rows_by_name
from glasswave.workflows.predict import labelled_again

# Two windows that start this close to each other are the same.
SAME_START_S = 1e-6


def adds_up_recordings(head: Head, windows: WindowSet) -> bool:
    """Return whether a run adds its card up once for each recording, as it does where each has one label."""
    return isinstance(head, Scorecard) and not changing_recordings(windows)


def fitted_line_values(trained: Fit, rows: np.ndarray) -> np.ndarray:
    """Return the `(rows, lines)` values that a fitted card reads in these windows of its run."""
    network = trained.network
    return np.concatenate([line_values(network.head, chunk) for chunk in trained.inputs.values(network, rows)])


def fit_table(trained: Fit, rows: np.ndarray, balanced: bool) -> RecordingTable:
    """Return the recording table of a card, from the windows `rows` that it was trained on.

    A card that is to run as it was typed gets nothing fitted. Without a unit for recordings, its own unit serves.
    """
    head = trained.network.head
    assert isinstance(head, Scorecard)
    if isinstance(head, GivenCard) and head.keeps_calibration:
        return RecordingTable(head.recording_unit or window_unit(head))
    if not len(head.features_read()):
        return RecordingTable(window_unit(head))
    windows = trained.inputs.windows
    values = fitted_line_values(trained, rows)
    recordings = np.unique(windows.recordings[rows], return_inverse=True)[1]
    medians = np.stack([np.median(values[own], axis=0) for own in rows_by_name(recordings, np.arange(len(rows)))])
    unit = recording_unit(
        window_unit(head),
        window_totals=card_totals(head, values),
        recording_totals=card_totals(head, medians),
        labels=windows.labels[rows],
        recordings=recordings,
        groups=windows.groups[rows],
        balanced=balanced,
    )
    return RecordingTable(unit)


def verdicts_as_predicted(model: StoredModel, windows: WindowSet, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return `(rows, classes)`: for each of the test windows `rows`, the probabilities of its recording's verdict.

    `values` are the `(rows, lines)` line values of those windows. A recording is read again if `predict` would cut
    other windows from it, as with `data.step_s` or a label for part of the file. One that lies only partly in `rows` is
    added up on that part, since the card may have been trained on the rest.
    """
    assert model.recording_table is not None
    window_counts = dict(zip(*np.unique(windows.recordings, return_counts=True), strict=True))
    probabilities = np.zeros((len(windows.labels), len(model.classes)))
    is_read_again = np.zeros(len(windows.labels), bool)
    for positions in rows_by_name(windows.recordings[rows], np.arange(len(rows))):
        own = rows[positions]
        name = windows.recordings[own[0]]
        probabilities[own] = model.recording_table.add_up(model.network.head, values[positions]).probabilities
        if name in windows.files and windows.cues is None and len(own) == window_counts[name]:
            is_read_again[own] = not _are_the_grid(model, windows.files[name], windows.start_s[own])
    for own, labelled in labelled_again(model, windows, np.flatnonzero(is_read_again)):
        if labelled and labelled.card_sum:
            probabilities[own] = labelled.card_sum.probabilities
    return probabilities[rows]


def _are_the_grid(model: StoredModel, whole: WholeRecording, start_s: np.ndarray) -> bool:
    """Return whether the windows that `predict` cuts from a file are just those that begin at `start_s`."""
    recording = Recording.of(whole, model.preprocessing, model.layout)
    windower = recording.windower
    grid_s = windower.starts_s(windower.places())
    grid_s = grid_s[~overlapping(grid_s, windower.samples / windower.rate, whole.bad)]
    return len(grid_s) == len(start_s) and np.allclose(grid_s, np.sort(start_s), rtol=0, atol=SAME_START_S)
