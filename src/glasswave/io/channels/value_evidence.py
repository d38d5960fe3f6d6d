"""What a channel's values say: that it counts, keeps time, holds labels or stands still, as no EEG does."""

import numpy as np

MIN_VALUES = 16
MAX_LABELS = 8
COUNTER, CLOCK, CONSTANT, EMPTY = "a counter", "a clock", "constant", "empty"
LABELS, HELD = "a few values only, as of labels or markers", "mostly unchanging, as a slow sensor is"


def counts_up(values: np.ndarray) -> bool:
    """Whether the values rise in even steps nearly all the way. A packet counter starts again every so often."""
    steps = np.diff(np.asarray(values, dtype=float))
    if len(steps) < MIN_VALUES - 1 or not np.isfinite(steps).all():
        return False
    usual = np.median(steps)
    return bool(usual > 0 and (np.mean(np.abs(steps - usual) <= 0.35 * usual) > 0.97 or np.mean(steps == 1) > 0.85))


def unix_tick(values: np.ndarray) -> float | None:
    """The seconds in a unit of this column, if it holds Unix times from 2001 to 2096."""
    values = values[np.isfinite(values)]
    if len(values) < 2 or values[-1] <= values[0] or np.mean(np.diff(values) >= 0) < 0.9:
        return None
    return next((tick for tick in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 <= values[0] * tick <= values[-1] * tick < 4e9), None)


def unlike_eeg(values: np.ndarray) -> str | None:
    """Why these values are no EEG, if they show it."""
    if not len(values := values[np.isfinite(values)]):
        return EMPTY
    if len(values) < MIN_VALUES:
        return None
    steps, (levels, counts) = np.diff(values), np.unique(values, return_counts=True)
    if len(levels) == 1:
        return CONSTANT
    if counts_up(values):
        return COUNTER
    if unix_tick(values) or (len(levels) > MAX_LABELS and (steps >= 0).all()):
        return CLOCK
    if len(levels) <= min(MAX_LABELS, len(values) // 8):
        return LABELS
    return HELD if max(np.mean(steps == 0), counts.max() / len(values)) > 0.75 else None


def spread(values: np.ndarray) -> float:
    """The usual standard deviation within 256 samples, which neither drift nor a few artefacts inflate."""
    if not len(values := values[np.isfinite(values)]):
        return 0.0
    return float(np.median([piece.std() for piece in np.array_split(values, max(1, len(values) // 256))]))


def alike(values: np.ndarray, other: np.ndarray) -> bool:
    """Whether two channels are of one size, and change as fast."""
    sizes = [(spread(values), spread(other)), (spread(np.diff(values)), spread(np.diff(other)))]
    return all(0 < max(pair) < 2 * min(pair) for pair in sizes)
