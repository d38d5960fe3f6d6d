"""How a model trained on events or stages answers along a recording: smoothing first, then a threshold."""

from dataclasses import dataclass

import numpy as np

from glasswave.models.network import Decisions
from glasswave.options import Positive, Share

# Start times are sums of floats.
SLACK_S = 1e-6


def in_time_order(recordings: np.ndarray, start_s: np.ndarray) -> list[np.ndarray]:
    """The positions of each recording's windows, from its first to its last."""
    numbers = np.unique(recordings, return_inverse=True)[1]
    order = np.lexsort((start_s, numbers))
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def smoothed(decisions: Decisions, recordings: np.ndarray, start_s: np.ndarray, span_s: float | None) -> np.ndarray:
    """Each answered window's probabilities, as the mean of those that start within half of `span_s` of it.

    Neighbours are found by the clock, and across gaps. Labelled windows have a gap wherever the label changes, so a
    smoother that stopped at gaps would be told the answer.
    """
    shares = decisions.probabilities.astype(float)
    if not span_s:
        return shares
    answered, reach = np.flatnonzero(decisions.predicted >= 0), span_s / 2 + SLACK_S
    for part in in_time_order(recordings[answered], start_s[answered]):
        rows = answered[part]
        times, totals = start_s[rows], np.pad(shares[rows].cumsum(0), [(1, 0), (0, 0)])
        first, stop = np.searchsorted(times, times - reach), np.searchsorted(times, times + reach)
        # Rounded, so that the running sum's error does not tell equal means apart.
        shares[rows] = ((totals[stop] - totals[first]) / (stop - first)[:, None]).round(9)
    return shares


@dataclass(frozen=True)
class EventPostprocessor:
    """`label` is the class of the events, if there is one, and `threshold` the probability from which it is called."""

    label: str | None = None
    threshold: Share | None = None
    smoothing_s: Positive | None = None

    def applied(
        self, decisions: Decisions, classes: list[str], start_s: np.ndarray, recordings: np.ndarray | None = None
    ) -> Decisions:
        """Only `predicted` changes, and a window without an answer stays so. Without `recordings`, all are of one."""
        if self.threshold is None and not self.smoothing_s:
            return decisions
        recordings = np.zeros(len(start_s)) if recordings is None else recordings
        return self.called(decisions, smoothed(decisions, recordings, start_s, self.smoothing_s), classes)

    def called(self, decisions: Decisions, shares: np.ndarray, classes: list[str]) -> Decisions:
        """Return the decisions with the class that the threshold calls from `shares`, the smoothed probabilities."""
        shares = shares.astype(float)
        if self.threshold is not None and self.label is not None:
            event = classes.index(self.label)
            shares[:, event] = np.where(shares[:, event] >= self.threshold, np.inf, -np.inf)
        return decisions._replace(predicted=np.where(decisions.predicted < 0, -1, shares.argmax(1)))
