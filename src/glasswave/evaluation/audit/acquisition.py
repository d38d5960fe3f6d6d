"""The nuisance that shows in the files' headers."""

from collections import Counter

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit.finding import Nuisance
from glasswave.io.channels.names import canonical

MOST_KINDS = 16


def acquisition(windows: WindowSet, rows: np.ndarray) -> Nuisance | None:
    """The files' own rate, format, channel set, date and length; None where they are unknown or all alike."""
    names, places = np.unique(windows.recordings[rows], return_inverse=True)
    if not all(name in windows.origins for name in names):
        return None
    origins = [windows.origins[name] for name in names]
    kinds: dict[str, list[object]] = {
        "sampling rate": [origin.sfreq for origin in origins],
        "format": [origin.format for origin in origins],
        "channel set": [frozenset(map(canonical, origin.channels)) for origin in origins],
        "date": [origin.start is None for origin in origins],
    }
    columns = [
        (name, np.array([value == kind for value in values], float))
        for name, values in kinds.items()
        for kind, _ in Counter(values).most_common(MOST_KINDS)
    ]
    if days := [origin.start.toordinal() for origin in origins if origin.start]:
        usual = np.median(days)
        columns.append(("date", np.array([o.start.toordinal() - usual if o.start else 0.0 for o in origins])))
    columns.append(("length", np.log1p([round(origin.seconds) for origin in origins])))
    if not (columns := [(name, values) for name, values in columns if np.ptp(values)]):
        return None
    return Nuisance(np.stack([values for _, values in columns], 1)[places], [name for name, _ in columns])
