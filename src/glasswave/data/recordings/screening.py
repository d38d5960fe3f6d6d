"""Finding the windows that are unfit to train on."""

from collections import Counter, defaultdict

import numpy as np

from glasswave.data.recordings.cutting import Cut
from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.data.windowing import overlapping
from glasswave.errors import listing


def sound_windows(
    files: list[LabelledFile],
    cuts: dict[str, Cut],
    window_s: float,
    checked: list[int],
    notes: list[str],
) -> dict[str, np.ndarray]:
    """For each recording, which windows are fit to train on."""
    sound: dict[str, np.ndarray] = {}
    dropped: dict[str, Counter[str]] = defaultdict(Counter)
    for file in (file for file in files if file.name in cuts):
        cut = cuts[file.name]
        bad = overlapping(cut.start_s, window_s, file.bad)
        faults = {
            "missing (NaN) samples": cut.missing.any(1),
            "a flat channel": cut.flat[:, checked].any(1),
            "a BAD mark": bad,
        }
        sound[file.name] = np.ones_like(bad)
        for fault, affected in faults.items():
            dropped[fault] += Counter({file.name: int((affected & sound[file.name]).sum())})
            sound[file.name] &= ~affected
    for fault, counts in dropped.items():
        if counts:
            where = listing(f"{name} ({count})" for name, count in counts.most_common())
            notes.append(f"Left out {counts.total()} windows with {fault}: {where}.")
    return sound
