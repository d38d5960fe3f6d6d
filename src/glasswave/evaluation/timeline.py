"""A model's answers along one recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from glasswave.evaluation.card_verdict import CardSum
from glasswave.evaluation.verdicts import verdicts
from glasswave.models.network import Decisions


@dataclass(frozen=True)
class WindowAnswers:
    """The answers for all windows of one recording.

    Attributes:
        start_s: `(windows,)`, where each window starts.
        window_s: The length of a window.
        decisions: The model's probabilities and classes.
        fault: `(windows,)`, why a window is unusable. Such a window is predicted as −1, and its probabilities mean
            nothing.
        cues: `(windows,)`, the text of each window's marker if the windows are trials, and otherwise None.
        card_sum: The card on the windows' medians, if the run has a recording table, and otherwise None.
        has_history: `(windows,)`, for a run with context: true where a window has as much history as training's had.
    """

    start_s: np.ndarray
    window_s: float
    decisions: Decisions
    fault: np.ndarray
    cues: np.ndarray | None = None
    card_sum: CardSum | None = None
    has_history: np.ndarray | None = None

    def verdict(self) -> tuple[np.ndarray, int]:
        """Return the recording's probabilities, and the likeliest class, or −1 if no window is answered.

        Without a `card_sum`, they are the mean over the answered windows.
        """
        if self.card_sum is not None:
            return self.card_sum.probabilities, int(self.card_sum.probabilities.argmax())
        predicted = self.decisions.predicted
        probabilities, verdict = verdicts(self.decisions.probabilities, predicted, np.zeros_like(predicted))
        return probabilities[0], int(verdict[0])

    def with_unanswered(self, start_s: np.ndarray, fault: str, cues: list[str]) -> "WindowAnswers":
        """Return these trials with more rows, which have no window and so no answer, in the order of time."""
        assert self.cues is not None
        n_classes = self.decisions.probabilities.shape[1]
        shape = (len(start_s), n_classes)
        blank = Decisions(np.zeros(shape, np.float32), np.zeros(shape, bool), np.full(len(start_s), -1))
        starts = np.concatenate([self.start_s, start_s])
        order = np.argsort(starts, kind="stable")
        has_history = self.has_history
        return replace(
            self,
            start_s=starts[order],
            decisions=Decisions(*(part[order] for part in Decisions.joined([self.decisions, blank]))),
            fault=np.concatenate([self.fault, [fault] * len(start_s)])[order],
            cues=np.concatenate([self.cues, cues])[order],
            has_history=None if has_history is None else np.pad(has_history, (0, len(start_s)))[order],
        )

    def events(self) -> Iterator[tuple[float, float, int, float]]:
        """Yield the onset, duration, class and mean probability of each run of adjoining windows with one class.

        Trials are not joined.
        """
        predicted = self.decisions.predicted
        class_changes = np.diff(predicted) != 0
        not_adjoining = np.abs(np.diff(self.start_s) - self.window_s) > 1e-6
        are_trials = self.cues is not None
        run_starts = np.flatnonzero(class_changes | not_adjoining | are_trials) + 1
        for rows in np.split(np.arange(len(predicted)), run_starts):
            label = int(predicted[rows[0]])
            if label >= 0:
                probability = float(self.decisions.probabilities[rows, label].mean())
                yield float(self.start_s[rows[0]]), len(rows) * self.window_s, label, probability
