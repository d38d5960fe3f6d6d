"""Event scores by the SzCORE rules, which `timescoring` applies to each recording."""

import math
from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.postprocessor import SLACK_S, in_time_order
from glasswave.training.sampling import times_before

DAY_S = 86400
# The rate at which timescoring works.
_HZ = 10


def stretches(start_s: np.ndarray, window_s: float) -> list[tuple[float, float]]:
    """The start and end of each run of windows that adjoin or overlap. `start_s` is in order."""
    if not len(start_s):
        return []
    breaks = np.flatnonzero(np.diff(start_s) > window_s + SLACK_S)
    starts, ends = start_s[np.r_[0, breaks + 1]], start_s[np.r_[breaks, -1]] + window_s
    return list(zip(starts.round(6).tolist(), ends.round(6).tolist(), strict=True))


def _seconds(start_s: np.ndarray, window_s: float) -> float:
    return sum(end - start for start, end in stretches(start_s, window_s))


class EventScorer:
    """Scores alarms on the windows `rows` against the class `label`.

    Windows keep their places in time, so the rules' tolerances are in real seconds. Time without a window holds
    neither an event nor an alarm, and does not count towards a day. Rows that come twice are scored twice.
    """

    def __init__(self, windows: WindowSet, rows: np.ndarray, label: str) -> None:
        self.label, self.window_s = label, windows.window_samples / windows.sfreq
        self.start_s, recordings = windows.start_s[rows], windows.recordings[rows]
        self.truth = np.array([name == label for name in windows.classes])[windows.labels[rows]]
        turns = times_before(rows)
        self.passes = int(turns.max(initial=0)) + 1
        self.parts = in_time_order(np.unique(recordings, return_inverse=True)[1] * self.passes + turns, self.start_s)
        self.scored_s = sum(_seconds(self.start_s[part], self.window_s) for part in self.parts)
        self.unscored_s = 0.0
        for part in self.parts:
            origin, end = windows.origins.get(recordings[part[0]]), self.start_s[part[-1]] + self.window_s
            self.unscored_s += float(origin.seconds if origin else end)
        self.unscored_s = max(0.0, self.unscored_s - self.scored_s)

    def _counts(self, part: np.ndarray, alarm: np.ndarray) -> tuple[int, int, int]:
        from timescoring.annotations import Annotation
        from timescoring.scoring import EventScoring

        times = self.start_s[part] - self.start_s[part[0]]
        length = math.ceil((times[-1] + self.window_s) * _HZ)
        marked = (Annotation(stretches(times[on[part]], self.window_s), _HZ, length) for on in (self.truth, alarm))
        scoring = EventScoring(*marked)
        return scoring.refTrue, scoring.tp, scoring.fp

    def scores(self, alarm: np.ndarray) -> dict[str, Any]:
        """`alarm` is true for each row that is called an event. Counts are summed over the recordings, then divided."""
        events, found, false = np.sum([self._counts(part, alarm) for part in self.parts], 0).tolist()
        return {
            "events": events,
            "found": found,
            "false_alarms": false,
            "sensitivity": found / events if events else None,
            "precision": found / (found + false) if found + false else None,
            "f1": 2 * found / (found + events + false) if events + false else None,
            "false_alarms_per_day": false * DAY_S / self.scored_s,
        }


def event_scores(windows: WindowSet, rows: np.ndarray, alarm: np.ndarray, label: str) -> dict[str, Any]:
    """`events` of `metrics.json`. `alarm` is true for each of `rows` that is called `label`."""
    scorer = EventScorer(windows, rows, label)
    # SzCORE takes a long alarm for few, so the time under alarm shows what the counts can hide.
    quiet = alarm[~scorer.truth]
    return {
        "label": label,
        **scorer.scores(alarm),
        "background_in_alarm": float(quiet.mean()) if len(quiet) else None,
        "scored_s": round(scorer.scored_s, 3),
        "unscored_s": round(scorer.unscored_s, 3),
        "passes": scorer.passes,
    }
