"""Events and stages in words: their scores, and what a new recording holds."""

from typing import Any

import numpy as np

from glasswave.errors import listing
from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.evaluation.timeline import Labelled
from glasswave.report.text.numbers import counted, figure, percent

# Above this share of the background, the count of false alarms alone would flatter.
LONG_ALARMS = 0.05
DAY_S = 86400


def duration(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{round(seconds, 1):g} s"
    if round(seconds) < 3600:
        return "{} min {} s".format(*divmod(round(seconds), 60)).removesuffix(" 0 s")
    return "{} h {} min".format(*divmod(round(seconds / 60), 60)).removesuffix(" 0 min")


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds + 1e-6), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def timeline_words(labelled: Labelled, classes: list[str], postprocessor: EventPostprocessor) -> str:
    """The events of a recording, if the model has an event class, and the time in each class."""
    predicted, parts = labelled.decisions.predicted, []
    if postprocessor.label is not None:
        onsets = [_clock(onset) for onset, _, k, _ in labelled.events() if classes[k] == postprocessor.label]
        events = counted(len(onsets), f"{postprocessor.label} event")
        parts.append(f"{events}, at {listing(onsets, 5)}" if onsets else f"no {postprocessor.label} event")
    counts = np.bincount(predicted % (len(classes) + 1), minlength=len(classes) + 1)
    times = [
        f"{name} {duration(count * labelled.window_s)} ({percent(count / len(predicted))})"
        for name, count in zip([*classes, "no answer"], counts.tolist(), strict=True)
        if count
    ]
    parts.append(", ".join(times))
    if postprocessor.smoothing_s:
        parts.append(f"smoothed over {postprocessor.smoothing_s:g} s")
    if postprocessor.threshold is not None:
        parts.append(f"threshold {postprocessor.threshold:.4g}")
    return "; ".join(parts)


def _scores(scores: dict[str, Any]) -> str:
    return (
        f"sensitivity {percent(scores['sensitivity'])} ({scores['found']} of {scores['events']}), precision "
        f"{percent(scores['precision'])}, F1 {percent(scores['f1'])}, {figure(scores['false_alarms_per_day'])} false "
        "alarms a day"
    )


def _threshold_lines(wanted: dict[str, float], alarms: list[dict[str, Any]]) -> list[str]:
    checks = [alarm["validation"] for alarm in alarms]
    if "sensitivity" in wanted:
        aim = f"a sensitivity of {percent(wanted['sensitivity'])}"
        missed = sum(check["sensitivity"] < wanted["sensitivity"] for check in checks)
    else:
        aim = f"at most {wanted['alarms_per_day']:g} false alarms a day"
        missed = sum(check["false_alarms_per_day"] > wanted["alarms_per_day"] for check in checks)
    levels = dict.fromkeys(f"{pick(alarm['threshold'] for alarm in alarms):.4g}" for pick in (min, max))
    fewest, shortest = (min(check[key] for check in checks) for key in ("events", "scored_s"))
    lines = [
        f"Each fold chose its threshold ({' to '.join(levels)}) for {aim} on its validation windows, which held as "
        f"little as {counted(fewest, 'event')} and {duration(shortest)}."
    ]
    if missed:
        lines.append(f"In {missed} of {counted(len(alarms), 'fold')}, no threshold reached that.")
    if 0 < wanted.get("alarms_per_day", 0) * shortest < DAY_S:
        lines.append("That is too short to measure such a rate: one false alarm in it already exceeds it.")
    return lines


def event_lines(metrics: dict[str, Any]) -> list[str]:
    """Sentences for the terminal and the report; none for a run without event scores or smoothing."""
    events, smoothing, lines = metrics.get("events"), metrics.get("smoothing"), []
    alarms = [fold["alarm"] for fold in metrics.get("folds", []) if "validation" in fold.get("alarm", {})]
    if events:
        lines.append(
            f"Events of {events['label']}, by the SzCORE rules: {_scores(events)} ({events['false_alarms']} in "
            f"{duration(events['scored_s'])})."
        )
        if "unsmoothed" in events:
            lines.append(f"Without smoothing: {_scores(events['unsmoothed'])}.")
        if (events["background_in_alarm"] or 0) > LONG_ALARMS:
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
        if events.get("wanted") and alarms:
            lines += _threshold_lines(events["wanted"], alarms)
    if smoothing:
        lines.append(
            f"Smoothed over {smoothing['smoothing_s']:g} s, the balanced accuracy per window is "
            f"{percent(smoothing['balanced_accuracy'])}, against {percent(smoothing['unsmoothed_balanced_accuracy'])} "
            "without."
        )
    if used := " and ".join(["smoothing"] * bool(smoothing) + ["threshold"] * bool(alarms)):
        lines.append(
            f"`glasswave predict` applies the run's {used}. The other scores, predictions.csv, the timelines, the "
            "printed model and exports such as model.pt do not."
        )
    return lines
