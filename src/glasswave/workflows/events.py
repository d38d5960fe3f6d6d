"""The `events` options of a training: the stored course, and its scores on held-out windows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing
from glasswave.evaluation.events.background import changing_recordings, evident_event
from glasswave.evaluation.events.postprocessor import SLACK_S, EventPostprocessor
from glasswave.evaluation.events.scoring import EventScorer, event_scores
from glasswave.options import NonNegative
from glasswave.training.scorer import balanced_accuracy, confusion

if TYPE_CHECKING:
    from glasswave.evaluation.cross_validation import FoldResult


@dataclass(frozen=True)
class EventOptions:
    """The `events` section of a config."""

    label: str | None = None
    sensitivity: Annotated[float, Field(gt=0, le=1)] | None = None
    alarms_per_day: NonNegative | None = None
    smoothing_s: NonNegative | None = None

    def __post_init__(self) -> None:
        if self.sensitivity is not None and self.alarms_per_day is not None:
            raise GlasswaveError("One threshold cannot serve events.sensitivity and events.alarms_per_day. Set one.")

    @property
    def wanted(self) -> dict[str, float]:
        """The aim of the threshold by its name, or nothing if there is to be no threshold."""
        aims = {"sensitivity": self.sensitivity, "alarms_per_day": self.alarms_per_day}
        return {name: value for name, value in aims.items() if value is not None}

    def event(self, windows: WindowSet) -> str | None:
        """Return the class that is scored as events: the one that was named, or else an evident one."""
        return evident_event(windows) if self.label is None else self.label

    def check(self, windows: WindowSet) -> None:
        """Refuse options that do not suit these windows."""
        if not (given := [f"events.{key}" for key, value in vars(self).items() if value is not None]):
            return
        if not changing_recordings(windows):
            raise GlasswaveError(
                f"{given[0]} needs labels that change within a recording, but each recording here has one. "
                "Leave it out, or label times, as with data=annotated and data.background."
            )
        if self.label is not None and self.label not in windows.classes:
            raise GlasswaveError(f"events.label={self.label} is no class. Choose from: {listing(windows.classes, 40)}.")
        if self.wanted and self.event(windows) is None:
            raise GlasswaveError(
                f"events.{next(iter(self.wanted))} needs to know which class is the event. "
                f"Set events.label to one of: {listing(windows.classes, 40)}."
            )
        least = 2 * windows.window_samples / windows.sfreq
        if self.smoothing_s and self.smoothing_s < least - SLACK_S:
            raise GlasswaveError(
                f"events.smoothing_s={self.smoothing_s:g} reaches no neighbouring window. Set at least {least:.9g}."
            )


def postprocessor_of(
    options: EventOptions, windows: WindowSet, alarm: dict[str, Any] | None
) -> EventPostprocessor | None:
    """Return the threshold and smoothing to store with the final model.

    It is None where each recording has one label, and so gets a verdict.
    """
    if not changing_recordings(windows):
        return None
    return EventPostprocessor(options.event(windows), (alarm or {}).get("threshold"), options.smoothing_s or None)


def event_metrics(options: EventOptions, windows: WindowSet, folds: "list[FoldResult]") -> dict[str, Any]:
    """Return the `events` and `smoothing` entries of `metrics.json`.

    Each fold's test windows are answered with that fold's alarm.
    """
    label = options.event(windows)
    smoothing_s = options.smoothing_s or None
    classes = windows.classes
    rows = np.concatenate([fold.rows for fold in folds])

    def answers(threshold_key: str | None, span_s: float | None) -> np.ndarray:
        parts = []
        for fold in folds:
            postprocessor = EventPostprocessor(label, fold.summary.get("alarm", {}).get(threshold_key), span_s)
            shares = fold.smoothed if span_s else fold.decisions.probabilities
            assert shares is not None
            parts.append(postprocessor.called(fold.decisions, shares, classes).predicted)
        return np.concatenate(parts)

    def accuracy(span_s: float | None) -> float:
        return float(balanced_accuracy(confusion(windows.labels[rows], answers(None, span_s), len(classes))))

    result: dict[str, Any] = {}
    if smoothing_s:
        result["smoothing"] = {
            "smoothing_s": smoothing_s,
            "balanced_accuracy": accuracy(smoothing_s),
            "unsmoothed_balanced_accuracy": accuracy(None),
        }
    if label is not None:
        event = classes.index(label)
        result["events"] = event_scores(windows, rows, answers("threshold", smoothing_s) == event, label)
        result["events"]["wanted"] = options.wanted or None
        if smoothing_s:
            alarm = answers("unsmoothed_threshold", None) == event
            result["events"]["unsmoothed"] = EventScorer(windows, rows, label).scores(alarm)
    return result
