"""The cues that a model's windows are locked to, and how to tell trials from states that last."""

from dataclasses import dataclass, field

import numpy as np

from glasswave.data.recordings.spans import Labelling, Span
from glasswave.options import Count

# Without markers or `data.tmin`, labelled stretches are trials if nearly all are at most this long.
MAX_TRIAL_S = 15.0
NEARLY_ALL = 0.9
# Sleep is scored in epochs of 20 or 30 s.
MIN_SLEEP_EPOCH_S = 20.0
# Annotation times are rounded, and so are window lengths.
SLACK_S = 0.01


@dataclass(frozen=True)
class Cues:
    """Where the trials of a new recording lie.

    Attributes:
        labels: The texts of the markers that start a trial. Empty where each epoch of a file is one, whatever its name.
        tmin: Seconds from a cue to its first window; None starts at the cue.
        windows: The most windows that one trial gave in training.
        event_channel: The trigger channel that held the cues, if one did.
        label_column: The column of an event table that held them, if one was named.
    """

    labels: list[str] = field(default_factory=list)
    tmin: float | None = None
    windows: Count = 1
    event_channel: str | None = None
    label_column: str | None = None

    def labelling(self, window_s: float) -> Labelling:
        """Return the rules that give each cue its windows, and its own text as their label."""
        return Labelling(self.labels or None, None, self.windows * window_s, window_s, self.tmin, per_cue=True)


def are_trials(spans: list[list[Span]], marked: bool, window_s: float) -> bool:
    """Return whether the labelled `spans` of each recording are trials, and not states such as sleep stages.

    `marked` says that the spans come from markers or have a `tmin`, and not just from annotations that last.
    """
    # For each recording, (spans, 2): the start and the end.
    times = [np.array([span[:2] for span in sorted(recording)]) for recording in spans if recording]
    if not times:
        return False
    starts, ends = np.concatenate(times).T
    # A state may run on to the end of its recording, which is not known here.
    lengths = (ends - starts)[np.isfinite(ends)]
    gaps = np.concatenate([recording[1:, 0] - recording[:-1, 1] for recording in times])
    mostly_adjoin = len(gaps) > 0 and np.mean(np.abs(gaps) < SLACK_S) >= 0.5
    if mostly_adjoin and len(lengths) and lengths.min() >= MIN_SLEEP_EPOCH_S - SLACK_S:
        return False  # Sleep epochs.
    if marked:
        return True
    off_grid_s = np.abs(starts - window_s * np.round(starts / window_s))
    if mostly_adjoin and (off_grid_s < SLACK_S).all():
        return False  # Windows that lie end to end are the very same windows.
    return len(lengths) > 0 and bool(np.mean(lengths <= MAX_TRIAL_S) >= NEARLY_ALL)
