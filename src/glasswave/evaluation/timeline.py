"""A model's answers along one recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from glasswave.evaluation.verdicts import verdicts
from glasswave.models.network import Decisions


@dataclass(frozen=True)
class Labelled:
    """A row for every window. One with a `fault` is predicted as −1, and its probabilities mean nothing.

    Where the windows lie at cues, `cues` has the text of each one's marker.
    """

    start_s: np.ndarray
    window_s: float
    decisions: Decisions
    fault: np.ndarray
    cues: np.ndarray | None = None

    def verdict(self) -> tuple[np.ndarray, int]:
        predicted = self.decisions.predicted
        shares, verdict = verdicts(self.decisions.probabilities, predicted, np.zeros_like(predicted))
        return shares[0], int(verdict[0])

    def with_unanswered(self, start_s: np.ndarray, fault: str, cues: list[str]) -> "Labelled":
        """Return these trials with more rows, which have no window and so no answer, in the order of time."""
        assert self.cues is not None
        shape = len(start_s), self.decisions.probabilities.shape[1]
        blank = Decisions(np.zeros(shape, np.float32), np.zeros(shape, bool), np.full(len(start_s), -1))
        starts = np.concatenate([self.start_s, start_s])
        order = np.argsort(starts, kind="stable")
        return replace(
            self,
            start_s=starts[order],
            decisions=Decisions(*(part[order] for part in Decisions.joined([self.decisions, blank]))),
            fault=np.concatenate([self.fault, [fault] * len(start_s)])[order],
            cues=np.concatenate([self.cues, cues])[order],
        )

    def events(self) -> Iterator[tuple[float, float, int, float]]:
        """Onset, duration, class and mean probability of each run of adjoining windows with one label.

        Trials are not joined.
        """
        predicted = self.decisions.predicted
        apart = np.abs(np.diff(self.start_s) - self.window_s) > 1e-6
        apart |= self.cues is not None
        for rows in np.split(np.arange(len(predicted)), np.flatnonzero((np.diff(predicted) != 0) | apart) + 1):
            if (label := int(predicted[rows[0]])) >= 0:
                share = float(self.decisions.probabilities[rows, label].mean())
                yield float(self.start_s[rows[0]]), len(rows) * self.window_s, label, share
