"""Recognising channels that are no EEG by their values: counters, clocks, labels and slow sensors."""

import numpy as np

MIN_VALUES = 16
MAX_LABELS = 8
# The seconds in each unit that a time column may have: s, ms, µs and ns.
TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)

# The reasons that the user is given for leaving a channel out.
COUNTER = "a counter"
CLOCK = "a clock"
CONSTANT = "constant"
EMPTY = "empty"
LABELS = "a few values only, as of labels or markers"
MOSTLY_UNCHANGING = "mostly unchanging, as a slow sensor is"


def counts_up(values: np.ndarray) -> bool:
    """Return whether the values rise in even steps nearly all the way."""
    steps = np.diff(np.asarray(values, dtype=float))
    if len(steps) < MIN_VALUES - 1 or not np.isfinite(steps).all():
        return False
    usual_step = np.median(steps)
    if usual_step <= 0:
        return False
    share_of_even_steps = np.mean(np.abs(steps - usual_step) <= 0.35 * usual_step)
    # A packet counter starts again every so often, so fewer of its steps need to fit.
    return bool(share_of_even_steps > 0.97 or np.mean(steps == 1) > 0.85)


def unix_tick(values: np.ndarray) -> float | None:
    """Return the seconds in one unit of a column of Unix times from 2001 to 2096, or None for any other column."""
    values = values[np.isfinite(values)]
    if len(values) < 2 or values[-1] <= values[0] or np.mean(np.diff(values) >= 0) < 0.9:
        return None
    for unit_s in TIME_UNITS_S:
        if 1e9 <= values[0] * unit_s <= values[-1] * unit_s < 4e9:
            return unit_s
    return None


def unlike_eeg(values: np.ndarray) -> str | None:
    """Return the reason why these values are no EEG, or None if they may be."""
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return EMPTY
    if len(values) < MIN_VALUES:
        return None
    steps = np.diff(values)
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 1:
        return CONSTANT
    if counts_up(values):
        return COUNTER
    if unix_tick(values) or (len(levels) > MAX_LABELS and (steps >= 0).all()):
        return CLOCK
    if len(levels) <= min(MAX_LABELS, len(values) // 8):
        return LABELS
    share_unchanged = np.mean(steps == 0)
    share_at_one_level = counts.max() / len(values)
    return MOSTLY_UNCHANGING if max(share_unchanged, share_at_one_level) > 0.75 else None


def typical_std(values: np.ndarray) -> float:
    """Return the median standard deviation of 256-sample pieces, which neither drift nor a few artefacts inflate."""
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return 0.0
    pieces = np.array_split(values, max(1, len(values) // 256))
    return float(np.median([piece.std() for piece in pieces]))


def are_alike(values: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two channels are within a factor of two, both in amplitude and in how fast they change."""
    amplitudes = (typical_std(values), typical_std(other))
    slopes = (typical_std(np.diff(values)), typical_std(np.diff(other)))
    return all(0 < max(pair) < 2 * min(pair) for pair in (amplitudes, slopes))
