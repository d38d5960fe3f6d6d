"""The recording, the start and the subject of each of MNE's epochs."""

from typing import Any, NamedTuple

import numpy as np

from glasswave.data.labelled_arrays import one_each
from glasswave.errors import GlasswaveError

ONE_RECORDING = (
    "The Epochs are read as one recording. If they were joined from several, pass a list with the Epochs of each, or "
    "name each epoch's recording in metadata['recording']."
)
SPLIT_BEFOREHAND = (
    "These are single Epochs, as scikit-learn's splitters hand them over, so the rest of their recording is missing "
    "from their context. Pass TimedWindows(epochs) in place of the Epochs."
)


class EpochTimes(NamedTuple):
    """For each epoch, its recording, start and subject. `doubt` says why the recordings may be wrong, or is empty."""

    recordings: np.ndarray
    start_s: np.ndarray
    subjects: np.ndarray | None
    doubt: str


def epoch_times(parts: list[Any]) -> EpochTimes:
    """Read where each epoch of a list of Epochs lies, from their metadata and events.

    Without a `recording` column, each of the Epochs is a recording. A list of single epochs is what scikit-learn makes
    of one Epochs, so there only the file and the date tell recordings apart.
    """
    import mne

    are_single = len(parts) > 1 and all(len(part) == 1 for part in parts)
    recordings = _metadata_column(parts, "recording")
    doubt = ""
    if recordings is None and are_single:
        recordings = np.array([f"{part.filename or 'Epochs'} {part.info['meas_date'] or ''}".strip() for part in parts])
        doubt = SPLIT_BEFOREHAND
    elif recordings is None:
        names = [f"Epochs {number + 1}" for number in range(len(parts))]
        recordings = np.repeat(names, [len(part) for part in parts])
        # `mne.concatenate_epochs` returns this class, and leaves no mark of the joins.
        if len(parts) == 1 and isinstance(parts[0], mne.EpochsArray):
            doubt = ONE_RECORDING
    return EpochTimes(recordings, _starts(parts), _metadata_column(parts, "subject"), doubt)


def _metadata_column(parts: list[Any], name: str) -> np.ndarray | None:
    """Return a column of the Epochs' metadata as text, or None if they have no such column."""
    columns = [part.metadata[name] for part in parts if part.metadata is not None and name in part.metadata]
    if not columns:
        return None
    if len(columns) < len(parts):
        raise GlasswaveError(f"Only some of the Epochs have metadata['{name}']. Give it to all of them.")
    values = np.concatenate([column.to_numpy(object) for column in columns])
    return one_each(values, len(values), f"metadata['{name}']").astype(str)


def _starts(parts: list[Any]) -> np.ndarray:
    """Return the start of each epoch in seconds. Epochs that were made without events lie end to end."""
    samples = np.concatenate([part.events[:, 0] for part in parts])
    numbers = np.concatenate([part.selection for part in parts])
    # MNE numbers such epochs 0, 1, 2 and so on, where others have the sample of their event.
    steps = np.concatenate([np.diff(part.events[:, 0]) for part in parts])
    are_numbered = np.array_equal(samples, numbers) or (len(steps) > 0 and np.median(np.abs(steps)) == 1)
    if are_numbered:
        return samples * len(parts[0].times) / parts[0].info["sfreq"]
    # Events keep counting in the samples of the Raw, after the Epochs have been resampled.
    return np.concatenate([part.events[:, 0] / part._raw_sfreq + part.tmin for part in parts])
