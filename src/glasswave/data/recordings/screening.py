"""Finding the windows that are unfit to train on."""

from collections import Counter, defaultdict

import numpy as np

from glasswave.data.recordings.cutting import Cut
from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.data.windowing import overlapping
from glasswave.errors import listing


def usable_windows(
    files: list[LabelledFile],
    cuts: dict[str, Cut],
    window_s: float,
    output_indices: list[int],
    notes: list[str],
) -> dict[str, np.ndarray]:
    """Return for each recording a mask of the windows that are fit to train on, and note the others.

    Only the input channels at `output_indices` count as flat, since a reference electrode may well be flat.
    """
    usable: dict[str, np.ndarray] = {}
    dropped: dict[str, Counter[str]] = defaultdict(Counter)
    for file in files:
        if file.name not in cuts:
            continue
        cut = cuts[file.name]
        faults = {
            "missing (NaN) samples": cut.missing.any(1),
            "a flat channel": cut.flat[:, output_indices].any(1),
            "a BAD mark": overlapping(cut.start_s, window_s, file.bad),
        }
        keep = np.ones(len(cut.start_s), dtype=bool)
        for fault, affected in faults.items():
            # A window counts under its first fault only. Adding Counters drops a count of zero.
            dropped[fault] += Counter({file.name: int((affected & keep).sum())})
            keep &= ~affected
        usable[file.name] = keep
    for fault, counts in dropped.items():
        if counts:
            where = listing(f"{name} ({count})" for name, count in counts.most_common())
            notes.append(f"Left out {counts.total()} windows with {fault}: {where}.")
    return usable
