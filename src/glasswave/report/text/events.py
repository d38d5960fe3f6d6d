"""Events and stages in words: their scores, and what a new recording holds."""

from typing import Any

import numpy as np

from glasswave.errors import listing
from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.report.text.numbers import counted, figure, percent
from glasswave.report.text.protocol import Metrics

# If the alarm is on in more than this share of the background, the count of false alarms alone would flatter.
LONG_ALARM_SHARE = 0.05
DAY_S = 86400


def duration(seconds: float) -> str:
    """Return a length of time in at most two units: "4.5 s", "2 min 30 s" or "3 h"."""
    if round(seconds, 1) < 60:
        return f"{round(seconds, 1):g} s"
    if round(seconds) < 3600:
        minutes, extra_seconds = divmod(round(seconds), 60)
        return f"{minutes} min {extra_seconds} s" if extra_seconds else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def _clock_time(seconds: float) -> str:
    """Return a time from the start of the recording as h:mm:ss."""
    whole_seconds = int(seconds + 1e-6)  # A rounding error must not turn 3 s into 2 s.
    whole_minutes, second = divmod(whole_seconds, 60)
    hour, minute = divmod(whole_minutes, 60)
    return f"{hour}:{minute:02}:{second:02}"


def answer_counts(predicted: np.ndarray, classes: list[str]) -> list[tuple[str, int]]:
    """Return the name of each answer that occurs in `predicted`, with its count. "no answer" (-1) comes last."""
    names = [*classes, "no answer"]
    indices = np.where(predicted < 0, len(classes), predicted)
    counts = np.bincount(indices, minlength=len(names)).tolist()
    return [(name, count) for name, count in zip(names, counts, strict=True) if count]


def timeline_words(labelled: WindowAnswers, classes: list[str], postprocessor: EventPostprocessor) -> str:
    """Return a summary of a recording: its events, if the model has an event class, and the time in each class."""
    parts = []
    event_class = postprocessor.label
    if event_class is not None:
        onsets = [_clock_time(onset_s) for onset_s, _, label, _ in labelled.events() if classes[label] == event_class]
        if onsets:
            events = counted(len(onsets), f"{event_class} event")
            parts.append(f"{events}, at {listing(onsets, 5)}")
        else:
            parts.append(f"no {event_class} event")
    predicted = labelled.decisions.predicted
    times = [
        f"{name} {duration(count * labelled.window_s)} ({percent(count / len(predicted))})"
        for name, count in answer_counts(predicted, classes)
    ]
    parts.append(", ".join(times))
    if postprocessor.smoothing_s:
        parts.append(f"smoothed over {postprocessor.smoothing_s:g} s")
    if postprocessor.threshold is not None:
        parts.append(f"threshold {postprocessor.threshold:.4g}")
    return "; ".join(parts)


def event_lines(metrics: Metrics) -> list[str]:
    """Return the sentences on a run's event scores, alarm thresholds and smoothing. A run without those has none."""
    events = metrics.get("events")
    smoothing = metrics.get("smoothing")
    # The folds that chose an alarm threshold on their validation windows.
    alarms = [fold["alarm"] for fold in metrics.get("folds", []) if "validation" in fold.get("alarm", {})]
    lines = []
    if events:
        lines += _event_score_lines(events)
        if events.get("wanted") and alarms:
            lines += _threshold_lines(events["wanted"], alarms)
    if smoothing:
        lines.append(
            f"Smoothed over {smoothing['smoothing_s']:g} s, the balanced accuracy per window is "
            f"{percent(smoothing['balanced_accuracy'])}, against {percent(smoothing['unsmoothed_balanced_accuracy'])} "
            "without."
        )

    postprocessing = []
    if smoothing:
        postprocessing.append("smoothing")
    if alarms:
        postprocessing.append("threshold")
    if postprocessing:
        lines.append(
            f"`glasswave predict` applies the run's {' and '.join(postprocessing)}. The other scores, predictions.csv, "
            "the timelines, the printed model and exports such as model.pt do not."
        )
    return lines


def _scores_text(scores: dict[str, Any]) -> str:
    return (
        f"sensitivity {percent(scores['sensitivity'])} ({scores['found']} of {scores['events']}), precision "
        f"{percent(scores['precision'])}, F1 {percent(scores['f1'])}, {figure(scores['false_alarms_per_day'])} false "
        "alarms a day"
    )


def _event_score_lines(events: dict[str, Any]) -> list[str]:
    """Return the sentence with the event scores in `metrics["events"]`, and the caveats that apply to them."""
    lines = [
        f"Events of {events['label']}, by the SzCORE rules: {_scores_text(events)} ({events['false_alarms']} in "
        f"{duration(events['scored_s'])})."
    ]
    if "unsmoothed" in events:
        lines.append(f"Without smoothing: {_scores_text(events['unsmoothed'])}.")
    if (events["background_in_alarm"] or 0) > LONG_ALARM_SHARE:
        share = percent(events["background_in_alarm"])
        lines.append(f"The alarm is on in {share} of the other windows; these rules count a long alarm as few.")
    if events["unscored_s"] >= 1:
        lines.append(
            f"Another {duration(events['unscored_s'])} of these recordings was not scored, as it has no test "
            "window (unlabelled, at a label's edge, dropped, or beyond data.max_windows). Events and alarms in "
            "that time are not counted."
        )
    if events["passes"] > 1:
        lines.append(f"Windows were tested up to {events['passes']} times, and each test counts.")
    return lines


def _threshold_lines(target: dict[str, float], alarms: list[dict[str, Any]]) -> list[str]:
    """Return the sentences on the thresholds that the folds chose.

    Args:
        target: What the thresholds were to reach: a "sensitivity", or at most so many "alarms_per_day".
        alarms: Each fold's "threshold", with its scores on the "validation" windows.
    """
    validations = [alarm["validation"] for alarm in alarms]
    if "sensitivity" in target:
        aim = f"a sensitivity of {percent(target['sensitivity'])}"
        n_missed = sum(scores["sensitivity"] < target["sensitivity"] for scores in validations)
    else:
        aim = f"at most {target['alarms_per_day']:g} false alarms a day"
        n_missed = sum(scores["false_alarms_per_day"] > target["alarms_per_day"] for scores in validations)

    thresholds = [alarm["threshold"] for alarm in alarms]
    lowest = f"{min(thresholds):.4g}"
    highest = f"{max(thresholds):.4g}"
    threshold_range = lowest if lowest == highest else f"{lowest} to {highest}"
    min_events = min(scores["events"] for scores in validations)
    min_scored_s = min(scores["scored_s"] for scores in validations)
    lines = [
        f"Each fold chose its threshold ({threshold_range}) for {aim} on its validation windows, which held as "
        f"little as {counted(min_events, 'event')} and {duration(min_scored_s)}."
    ]
    if n_missed:
        lines.append(f"In {n_missed} of {counted(len(alarms), 'fold')}, no threshold reached that.")
    allowed_alarms = target.get("alarms_per_day", 0) * min_scored_s / DAY_S
    if 0 < allowed_alarms < 1:
        lines.append("That is too short to measure such a rate: one false alarm in it already exceeds it.")
    return lines
