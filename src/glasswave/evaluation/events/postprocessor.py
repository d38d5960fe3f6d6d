"""How a model trained on events or stages answers along a recording: smoothing first, then a threshold."""

from dataclasses import dataclass

import numpy as np

from glasswave.models.network import Decisions
from glasswave.options import Positive, Share

# Start times are sums of floats.
SLACK_S = 1e-6


def in_time_order(recordings: np.ndarray, start_s: np.ndarray) -> list[np.ndarray]:
    """Return the positions of each recording's windows, from its first window to its last."""
    if not len(recordings):
        return []
    _, numbers = np.unique(recordings, return_inverse=True)
    order = np.lexsort((start_s, numbers))
    recording_starts = np.flatnonzero(np.diff(numbers[order])) + 1
    return np.split(order, recording_starts)


def smoothed(decisions: Decisions, recordings: np.ndarray, start_s: np.ndarray, span_s: float | None) -> np.ndarray:
    """Return the `(windows, classes)` probabilities after a centred moving average over `span_s` seconds.

    Only answered windows are smoothed, or count as neighbours. Neighbours are found by the clock, and across gaps.
    Labelled windows have a gap wherever the label changes, so a smoother that stopped at gaps would be told the answer.
    """
    probabilities = decisions.probabilities.astype(float)
    if not span_s:
        return probabilities
    answered = np.flatnonzero(decisions.predicted >= 0)
    half_span_s = span_s / 2 + SLACK_S
    for positions in in_time_order(recordings[answered], start_s[answered]):
        rows = answered[positions]
        times = start_s[rows]
        first = np.searchsorted(times, times - half_span_s)
        stop = np.searchsorted(times, times + half_span_s)
        cumulative = np.pad(probabilities[rows].cumsum(0), [(1, 0), (0, 0)])
        means = (cumulative[stop] - cumulative[first]) / (stop - first)[:, None]
        # Rounded, so that the running sum's error does not tell equal means apart.
        probabilities[rows] = means.round(9)
    return probabilities


@dataclass(frozen=True)
class EventPostprocessor:
    """Turns the probabilities along a recording into classes, by smoothing and then a threshold.

    Attributes:
        label: The class of the events, if there is one.
        threshold: The probability from which an event is called. None takes the likeliest class.
        smoothing_s: The span of the moving average, or None for no smoothing.
    """

    label: str | None = None
    threshold: Share | None = None
    smoothing_s: Positive | None = None

    def applied(
        self, decisions: Decisions, classes: list[str], start_s: np.ndarray, recordings: np.ndarray | None = None
    ) -> Decisions:
        """Return the decisions with `predicted` set by the smoothing and the threshold.

        A window without an answer stays so. Without `recordings`, all windows are of one recording.
        """
        if self.threshold is None and not self.smoothing_s:
            return decisions
        if recordings is None:
            recordings = np.zeros(len(start_s))
        probabilities = smoothed(decisions, recordings, start_s, self.smoothing_s)
        return self.called(decisions, probabilities, classes)

    def called(self, decisions: Decisions, probabilities: np.ndarray, classes: list[str]) -> Decisions:
        """Return the decisions with the class that the threshold calls from the smoothed `probabilities`."""
        scores = probabilities.astype(float)
        if self.threshold is not None and self.label is not None:
            # The event wins wherever it reaches the threshold, and nowhere else.
            event = classes.index(self.label)
            scores[:, event] = np.where(scores[:, event] >= self.threshold, np.inf, -np.inf)
        predicted = np.where(decisions.predicted < 0, -1, scores.argmax(1))
        return decisions._replace(predicted=predicted)
