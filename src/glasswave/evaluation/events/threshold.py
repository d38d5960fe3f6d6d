"""Choosing the probability from which an event is called. `shares` is the event's, or −1 without an answer."""

from bisect import bisect_left

import numpy as np

from glasswave.evaluation.events.scoring import EventScorer

MAX_TRIALS = 150
# SzCORE counts an alarm that never ends as a few, so a rate alone would let the threshold sink to nothing.
MAX_BACKGROUND_IN_ALARM = 0.5


def _thresholds(shares: np.ndarray) -> np.ndarray:
    """One for each distinct outcome, falling. Each lies midway between two levels, so that rounding moves no window."""
    levels = np.unique(np.r_[0.0, shares[shares >= 0], 1.0])[::-1]
    middles = (levels[:-1] + levels[1:]) / 2
    return np.r_[middles, 0.0] if (shares == 0).any() else middles


def for_sensitivity(scorer: EventScorer, shares: np.ndarray, wanted: float) -> float:
    """The highest threshold that finds the wanted share of the events, or else as many as any does."""
    thresholds = _thresholds(shares)

    def sensitivity(threshold: float) -> float:
        return scorer.scores(shares >= threshold)["sensitivity"]

    # A lower threshold never loses an event.
    return float(thresholds[bisect_left(thresholds, min(wanted, sensitivity(thresholds[-1])), key=sensitivity)])


def for_alarm_rate(scorer: EventScorer, shares: np.ndarray, per_day: float) -> float:
    """The threshold is lowered until the next step would give too many false alarms.

    Their number does not rise steadily, as alarms merge, so this is no bisection.
    """
    thresholds, background = _thresholds(shares), shares[~scorer.truth]
    # Only a background window can bring a false alarm, so the steps end just above each of them, the highest first.
    above = np.unique(np.searchsorted(-thresholds, -background[background >= 0]) - 1).clip(0)
    if len(above) > MAX_TRIALS:
        above = above[np.unique(np.geomspace(1, len(above), MAX_TRIALS).round().astype(int)) - 1]
    chosen = thresholds[0]
    for threshold in thresholds[above]:
        too_long = (background >= threshold).mean() > MAX_BACKGROUND_IN_ALARM
        if too_long or scorer.scores(shares >= threshold)["false_alarms_per_day"] > per_day:
            break
        chosen = threshold
    return float(chosen)


def with_as_many_alarms(shares: np.ndarray, count: int) -> float:
    """Return the highest threshold that at least `count` windows reach, or else the one that most do."""
    thresholds = _thresholds(shares)
    reaching = len(shares) - np.searchsorted(np.sort(shares), thresholds)
    return float(thresholds[min(int(np.searchsorted(reaching, count)), len(thresholds) - 1)])
