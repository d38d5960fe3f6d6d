"""Event scores by the SzCORE rules, which `timescoring` applies to each recording."""

import math
from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.postprocessor import SLACK_S, in_time_order
from glasswave.training.sampling import times_before

DAY_S = 86400
# The rate at which timescoring works.
_SCORING_HZ = 10


def stretches(start_s: np.ndarray, window_s: float) -> list[tuple[float, float]]:
    """Return the start and end of each run of windows that adjoin or overlap. `start_s` must be sorted."""
    if not len(start_s):
        return []
    before_gap = np.flatnonzero(np.diff(start_s) > window_s + SLACK_S)
    starts = start_s[np.r_[0, before_gap + 1]]
    ends = start_s[np.r_[before_gap, -1]] + window_s
    return list(zip(starts.round(6).tolist(), ends.round(6).tolist(), strict=True))


def _covered_seconds(start_s: np.ndarray, window_s: float) -> float:
    """Return the time that the windows cover, with overlaps counted once."""
    return sum(end - start for start, end in stretches(start_s, window_s))


class EventScorer:
    """Scores alarms on the windows `rows` against the class `label`.

    Windows keep their places in time, so the rules' tolerances are in real seconds. Time without a window holds
    neither an event nor an alarm, and does not count towards a day. Rows that come twice are scored twice.

    Attributes:
        truth: For each row, whether it is labelled as an event.
        passes: The most times that one window is among the rows.
        sequences: The positions of the rows of each recording and pass, in the order of time.
        scored_s, unscored_s: The time that the rows cover, and the remaining time of their recordings.
    """

    def __init__(self, windows: WindowSet, rows: np.ndarray, label: str) -> None:
        self.label = label
        self.window_s = windows.window_samples / windows.sfreq
        self.start_s = windows.start_s[rows]
        is_event_class = np.array([name == label for name in windows.classes])
        self.truth = is_event_class[windows.labels[rows]]

        recordings = windows.recordings[rows]
        _, recording_number = np.unique(recordings, return_inverse=True)
        pass_number = times_before(rows)
        self.passes = int(pass_number.max(initial=0)) + 1
        self.sequences = in_time_order(recording_number * self.passes + pass_number, self.start_s)

        self.scored_s = sum(_covered_seconds(self.start_s[sequence], self.window_s) for sequence in self.sequences)
        recorded_s = 0.0
        for sequence in self.sequences:
            origin = windows.origins.get(recordings[sequence[0]])
            last_end_s = self.start_s[sequence[-1]] + self.window_s
            recorded_s += float(origin.seconds if origin else last_end_s)
        self.unscored_s = max(0.0, recorded_s - self.scored_s)

    def _counts(self, sequence: np.ndarray, alarm: np.ndarray) -> tuple[int, int, int]:
        """Return the numbers of events, of found events and of false alarms in one of the `sequences`."""
        from timescoring.annotations import Annotation
        from timescoring.scoring import EventScoring

        times = self.start_s[sequence] - self.start_s[sequence[0]]
        n_samples = math.ceil((times[-1] + self.window_s) * _SCORING_HZ)
        events = stretches(times[self.truth[sequence]], self.window_s)
        alarms = stretches(times[alarm[sequence]], self.window_s)
        scoring = EventScoring(Annotation(events, _SCORING_HZ, n_samples), Annotation(alarms, _SCORING_HZ, n_samples))
        return scoring.refTrue, scoring.tp, scoring.fp

    def scores(self, alarm: np.ndarray) -> dict[str, Any]:
        """Return the event scores, given for each row whether it is called an event.

        Counts are summed over the recordings, and then divided.
        """
        counts = [self._counts(sequence, alarm) for sequence in self.sequences]
        events, found, false_alarms = np.sum(counts, 0).tolist()
        return {
            "events": events,
            "found": found,
            "false_alarms": false_alarms,
            "sensitivity": found / events if events else None,
            "precision": found / (found + false_alarms) if found + false_alarms else None,
            "f1": 2 * found / (found + events + false_alarms) if events + false_alarms else None,
            "false_alarms_per_day": false_alarms * DAY_S / self.scored_s,
        }


def event_scores(windows: WindowSet, rows: np.ndarray, alarm: np.ndarray, label: str) -> dict[str, Any]:
    """Return the `events` of metrics.json. `alarm` is true for each of `rows` that is called `label`."""
    scorer = EventScorer(windows, rows, label)
    # SzCORE counts a long alarm as a few, so the time under alarm shows what the counts can hide.
    background_alarm = alarm[~scorer.truth]
    return {
        "label": label,
        **scorer.scores(alarm),
        "background_in_alarm": float(background_alarm.mean()) if len(background_alarm) else None,
        "scored_s": round(scorer.scored_s, 3),
        "unscored_s": round(scorer.unscored_s, 3),
        "passes": scorer.passes,
    }
