"""Choosing the probability from which an event is called.

`probability` is `(windows,)`: the probability of the event's class, or −1 for a window without an answer.
"""

from bisect import bisect_left

import numpy as np

from glasswave.evaluation.events.scoring import EventScorer

# The most thresholds that are scored for an alarm rate.
MAX_CANDIDATES = 150
# SzCORE counts an alarm that never ends as a few, so a rate alone would let the threshold sink to nothing.
MAX_BACKGROUND_IN_ALARM = 0.5


def _thresholds(probability: np.ndarray) -> np.ndarray:
    """Return a threshold for each distinct set of alarms, from the highest to the lowest.

    Each lies midway between two probabilities, so that rounding moves no window across it.
    """
    levels = np.unique(np.r_[0.0, probability[probability >= 0], 1.0])[::-1]
    midpoints = (levels[:-1] + levels[1:]) / 2
    return np.r_[midpoints, 0.0] if (probability == 0).any() else midpoints


def for_sensitivity(scorer: EventScorer, probability: np.ndarray, target: float) -> float:
    """Return the highest threshold that finds the `target` share of the events, or else as many as any does."""
    thresholds = _thresholds(probability)

    def sensitivity(threshold: float) -> float:
        return scorer.scores(probability >= threshold)["sensitivity"]

    # A lower threshold never loses an event.
    reachable = min(target, sensitivity(thresholds[-1]))
    return float(thresholds[bisect_left(thresholds, reachable, key=sensitivity)])


def for_alarm_rate(scorer: EventScorer, probability: np.ndarray, per_day: float) -> float:
    """Lower the threshold until the next step would give more than `per_day` false alarms, and return it.

    The number of false alarms does not rise steadily, as alarms merge, so this is no bisection.
    """
    thresholds = _thresholds(probability)
    background = probability[~scorer.truth]
    # Only a background window can bring a false alarm, so the steps end just above each of them, the highest first.
    just_above = np.searchsorted(-thresholds, -background[background >= 0]) - 1
    candidates = np.unique(just_above).clip(0)
    if len(candidates) > MAX_CANDIDATES:
        # The steps stay finest among the highest thresholds.
        ranks = np.geomspace(1, len(candidates), MAX_CANDIDATES).round().astype(int)
        candidates = candidates[np.unique(ranks) - 1]

    chosen = thresholds[0]
    for threshold in thresholds[candidates]:
        if (background >= threshold).mean() > MAX_BACKGROUND_IN_ALARM:
            break
        if scorer.scores(probability >= threshold)["false_alarms_per_day"] > per_day:
            break
        chosen = threshold
    return float(chosen)


def with_as_many_alarms(probability: np.ndarray, count: int) -> float:
    """Return the highest threshold that at least `count` windows reach, or else the lowest threshold."""
    thresholds = _thresholds(probability)
    n_reaching = len(probability) - np.searchsorted(np.sort(probability), thresholds)
    first_with_enough = int(np.searchsorted(n_reaching, count))
    return float(thresholds[min(first_with_enough, len(thresholds) - 1)])
