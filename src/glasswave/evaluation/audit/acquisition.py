"""The nuisance that shows in the files' headers."""

from collections import Counter

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit.finding import NotRun, Nuisance
from glasswave.io.channels.names import canonical

# The most values of one property that get an indicator column.
MAX_CATEGORIES = 16


def acquisition(windows: WindowSet, rows: np.ndarray) -> Nuisance | NotRun:
    """Measure the sampling rate, format, channel set, date and length of the file that each row comes from."""
    recordings, recording_of_row = np.unique(windows.recordings[rows], return_inverse=True)
    if not all(name in windows.origins for name in recordings):
        return NotRun("this source has no file headers")
    origins = [windows.origins[name] for name in recordings]

    categorical: dict[str, list[object]] = {
        "sampling rate": [origin.sfreq for origin in origins],
        "format": [origin.format for origin in origins],
        "channel set": [frozenset(map(canonical, origin.channels)) for origin in origins],
        "date": [origin.start is None for origin in origins],
    }
    # Each column is a name, and a value for each recording.
    columns = []
    for name, categories in categorical.items():
        for common, _ in Counter(categories).most_common(MAX_CATEGORIES):
            indicator = np.array([category == common for category in categories], float)
            columns.append((name, indicator))
    known_days = [origin.start.toordinal() for origin in origins if origin.start]
    if known_days:
        median_day = np.median(known_days)
        days = [origin.start.toordinal() - median_day if origin.start else 0.0 for origin in origins]
        columns.append(("date", np.array(days)))
    columns.append(("length", np.log1p([round(origin.seconds) for origin in origins])))

    varying = [(name, values) for name, values in columns if np.ptp(values)]
    if not varying:
        return NotRun("all files have the same rate, format, channels, date and length")
    by_recording = np.stack([values for _, values in varying], 1)
    return Nuisance(by_recording[recording_of_row], [name for name, _ in varying])
