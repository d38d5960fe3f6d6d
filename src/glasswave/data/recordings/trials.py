"""Turn annotations into labelled spans.

A span is a *trial* or a *state*. A trial's windows are locked to its marker, as after a cue. A state, such as a sleep
stage, is filled with windows for as long as it lasts.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from glasswave.data.recordings.epoch_events import events_of_epochs
from glasswave.data.recordings.marker_ends import StateEnd, early_ends
from glasswave.data.recordings.spans import TIME_DIGITS, Labelling, Span, covered_time, sole_class
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.labels.texts import is_missing
from glasswave.io.recording import Annotation, Stretch
from glasswave.io.stream import Stream

# BrainVision gives a point in time the length of one sample.
MARKER_SAMPLES = 1.5
# A window may miss its epoch's edge by this much, since times are rounded to samples.
EPOCH_SLACK_SAMPLES = 0.6
_OVERLAP_REMARK = "Left out the time at which two classes overlap"


@dataclass
class LabelledSpans:
    """The labelled spans of one recording.

    Attributes:
        states: Spans that overlap no other span.
        trials: Spans that start at a marker, and may overlap each other.
        remark: What was left out or moved. The dataset's notes complete it with "in" and the recordings' names.
    """

    states: list[Span] = field(default_factory=list)
    trials: list[Span] = field(default_factory=list)
    remark: str = ""


def _has_duration(mark: Annotation, sfreq: float) -> bool:
    """Return whether an annotation lasts, and is not a marker of a point in time."""
    return mark.duration * sfreq > MARKER_SAMPLES


def _early_ends(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> dict[float, StateEnd]:
    """Return the end of each state that a marker not in use cuts short, by the onset of the state's marker."""
    if labelling.marker_s != "next" and not labelling.ends_at_any_marker:
        return {}
    marks = [mark if _has_duration(mark, sfreq) else mark._replace(duration=0.0) for mark in annotations]
    marker_onsets = {mark.onset for mark in labelling.kept(marks) if not mark.duration}
    return {onset: end for onset, end in early_ends(marks, labelling).items() if onset in marker_onsets}


def _of_unknown_class(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> list[Span]:
    """Return spans without a label for the time that must not pass for background, as its class is not known."""
    ends = _early_ends(annotations, labelling, sfreq).values()
    tmin = labelling.tmin or 0.0
    spans = [Span(end.end_s + tmin, end.unknown_until_s + tmin, "") for end in ends]
    onsets = [*sorted(mark.onset for mark in annotations), math.inf]
    for mark in annotations:
        onset, duration, text = mark
        if not is_missing(text) or labelling.class_of(text):
            continue
        if _has_duration(mark, sfreq):
            end_s = onset + duration
        elif labelling.marker_s == "next":
            end_s = onsets[bisect_right(onsets, onset)]
        else:
            end_s = onset + labelling.marker_s
        spans.append(Span(onset + tmin, end_s + tmin, ""))
    return spans


def _trials_and_states(
    annotations: list[Annotation], labelling: Labelling, sfreq: float
) -> tuple[list[Span], list[Span]]:
    """Return the annotations in use as trials and as states. Any of the spans may still overlap."""
    marks = labelling.kept(annotations)
    tmin = labelling.tmin or 0.0
    onsets = sorted({mark.onset for mark in marks})
    next_onset = dict(pairwise([*onsets, math.inf]))
    for onset, early_end in _early_ends(annotations, labelling, sfreq).items():
        next_onset[onset] = early_end.end_s

    trials = []
    states = []
    for mark in marks:
        onset, duration, name = mark
        start = onset + tmin
        first_window_end = start + labelling.window_s
        if _has_duration(mark, sfreq):
            if labelling.tmin is None:
                states.append(Span(onset, onset + duration, name))
            else:
                trials.append(Span(start, max(first_window_end, onset + duration), name))
        elif labelling.marker_s == "next":
            states.append(Span(start, next_onset[onset] + tmin, name))
        elif labelling.marker_s < labelling.window_s:
            states.append(Span(start, start + labelling.marker_s, name))
        else:
            # The first window is the marker's whatever follows; further ones stop at the next marker.
            end = min(start + labelling.marker_s, next_onset[onset] + tmin)
            trials.append(Span(start, max(first_window_end, end), name))
    return trials, states


def cue_spans(
    annotations: list[Annotation], labelling: Labelling, sfreq: float, longest_s: float | None = None
) -> list[Span]:
    """Return a span for each marker in use, which holds one window, or more while the marker's trial lasts.

    No span is longer than `longest_s`, which is `labelling.marker_s` by default.
    """
    trials, states = _trials_and_states(annotations, labelling, sfreq)
    if longest_s is None:
        longest_s = _longest_trial_s(labelling)
    spans = []
    for start, end, name in sorted(trials + states):
        length_s = min(longest_s, max(labelling.window_s, end - start))
        spans.append(Span(start, start + length_s, name))
    return spans


def _longest_trial_s(labelling: Labelling) -> float:
    return math.inf if labelling.marker_s == "next" else labelling.marker_s


def _of_cues(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> LabelledSpans:
    """Return a trial for each marker in use, except where markers of two classes coincide."""
    spans = {(round(span.start_s, TIME_DIGITS), span.label): span for span in cue_spans(annotations, labelling, sfreq)}
    classes_at = Counter(start for start, _ in spans)
    trials = [span for (start, _), span in spans.items() if classes_at[start] == 1]
    return LabelledSpans(trials=trials, remark=_OVERLAP_REMARK if len(trials) < len(spans) else "")


def _separate_clashing(trials: list[Span], states: list[Span]) -> tuple[list[Span], list[Span]]:
    """Return the trials that stand alone, and the trials that overlap a state or start together with another trial."""
    covered = covered_time(states)
    state_starts = [span.start_s for span in covered]
    state_ends = [span.end_s for span in covered]
    trials = sorted(set(trials))
    trials_at = Counter(round(trial.start_s, TIME_DIGITS) for trial in trials)
    alone = []
    clashing = []
    for trial in trials:
        start = round(trial.start_s, TIME_DIGITS)
        end = round(trial.end_s, TIME_DIGITS)
        # More states have begun by the trial's end than were over at its start.
        overlaps_state = bisect_left(state_starts, end) > bisect_right(state_ends, start)
        if overlaps_state or trials_at[start] > 1:
            clashing.append(trial)
        else:
            alone.append(trial)
    return alone, clashing


def of_continuous(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> LabelledSpans:
    """Return the labelled spans of a continuous recording.

    Time with two classes gets neither. For that, a trial that clashes with another span is treated as a state.
    """
    if labelling.per_cue:
        return _of_cues(annotations, labelling, sfreq)
    trials, states = _trials_and_states(annotations, labelling, sfreq)
    trials, clashing = _separate_clashing(trials, states)
    not_background = [trial._replace(label="") for trial in trials]
    not_background += _of_unknown_class(annotations, labelling, sfreq)
    states, overlap_s = sole_class([*states, *clashing, *not_background], labelling.background)

    remarks = [_OVERLAP_REMARK] if overlap_s else []
    ending_texts = {end.text for end in _early_ends(annotations, labelling, sfreq).values()}
    if ending_texts:
        remarks.append(f"A label ends at the next marker, even at one not in use ({listing(sorted(ending_texts))}),")
    return LabelledSpans(states, trials, ". ".join(remarks))


def _epoch_span(stream: Stream, epoch: Stretch, event_s: float, length_s: float, labelling: Labelling) -> Span:
    """Return the unlabelled span for the windows of one epoch: from `tmin` after its event, for at most `length_s`.

    No span leaves its epoch. If no window fits after the event and `tmin` is not set, the span starts with the epoch.
    """
    epoch_start = epoch.onset
    epoch_end = epoch.onset + (epoch.stop - epoch.start) / stream.sfreq
    slack_s = EPOCH_SLACK_SAMPLES / stream.sfreq
    start = event_s + (labelling.tmin or 0.0)
    if start < epoch_start - slack_s or start + labelling.window_s > epoch_end + slack_s:
        is_too_short = epoch_start + labelling.window_s > epoch_end + slack_s
        if labelling.tmin is not None or is_too_short:
            remedy = "Cut epochs that hold it." if labelling.per_cue else "Change data.window_s or data.tmin."
            raise GlasswaveError(
                f"{stream.path} has an epoch from {epoch_start - event_s:.4g} to {epoch_end - event_s:.4g} s around "
                f"its event, and no window of {labelling.window_s:g} s fits from {start - event_s:.4g} s. {remedy}"
            )
        start = epoch_start
    start = max(start, epoch_start)
    return Span(start, min(start + length_s, epoch_end), "")


def _remark_on_moved_start(span: Span, event_s: float, labelling: Labelling, sfreq: float) -> str:
    """Return a remark if an epoch's span does not start at `tmin` after its event, and else an empty text."""
    delay_s = span.start_s - event_s
    if abs(delay_s - (labelling.tmin or 0.0)) <= EPOCH_SLACK_SAMPLES / sfreq:
        return ""
    return f"No window fits from the event, so windows start with the epoch, at {delay_s:.4g} s,"


def _class_of_epoch(events: list[Annotation], labelling: Labelling, label: str | None) -> str | None:
    """Return an epoch's class, or None if the epoch is marked bad or has no single class.

    That class is the whole file's `label`, or else that of the first event in use, or else the background.
    """
    if any(labelling.is_bad(event.description) for event in events):
        return None
    if label:
        return label
    if in_use := labelling.kept(events):
        classes = {event.description for event in in_use if event.onset == in_use[0].onset}
        return classes.pop() if len(classes) == 1 else None
    if any(is_missing(event.description) for event in events):
        return None
    return labelling.background


def of_epochs(annotations: list[Annotation], labelling: Labelling, stream: Stream, label: str | None) -> LabelledSpans:
    """Return a trial for each epoch of an epoched file, with its event's class or the whole file's `label`."""
    labelled = LabelledSpans()
    # A label for the whole file holds to each epoch's end, as it would in a continuous one.
    holds_to_the_end = label and labelling.tmin is None and not labelling.per_cue
    length_s = math.inf if holds_to_the_end else _longest_trial_s(labelling)
    for epoch, events in zip(stream.stretches, events_of_epochs(annotations, labelling, stream), strict=True):
        name = _class_of_epoch(events, labelling, label)
        if not name:
            labelled.remark = labelled.remark or "Left out the epochs that are marked bad or lack a single class in use"
            continue
        if not label:
            # Windows are locked to the first event in use, if there is one.
            events = labelling.kept(events) or events
        event_s = events[0].onset if events else epoch.onset
        span = _epoch_span(stream, epoch, event_s, length_s, labelling)
        labelled.remark = _remark_on_moved_start(span, event_s, labelling, stream.sfreq) or labelled.remark
        labelled.trials.append(span._replace(label=name))
    return labelled


def epoch_cue_spans(annotations: list[Annotation], labelling: Labelling, stream: Stream, every: bool) -> list[Span]:
    """Return a span for each epoch whose event is in use, or for `every` epoch, labelled with the event's text."""
    spans = []
    length_s = _longest_trial_s(labelling)
    for epoch, events in zip(stream.stretches, events_of_epochs(annotations, labelling, stream), strict=True):
        if not every:
            events = labelling.kept(events)
            if not events:
                continue
        cue = events[0] if events else Annotation(epoch.onset, 0.0, "")
        span = _epoch_span(stream, epoch, cue.onset, length_s, labelling)
        if remark := _remark_on_moved_start(span, cue.onset, labelling, stream.sfreq):
            warn(f"{remark} in {stream.path}.")
        spans.append(span._replace(label=cue.description))
    return spans


def bad_epochs(annotations: list[Annotation], labelling: Labelling, stream: Stream) -> list[tuple[float, float]]:
    """Return the times of the first and the last sample of each epoch whose event marks it as bad."""
    times = []
    for epoch, events in zip(stream.stretches, events_of_epochs(annotations, labelling, stream), strict=True):
        if any(labelling.is_bad(event.description) for event in events):
            last_sample_s = epoch.onset + (epoch.stop - epoch.start - 1) / stream.sfreq
            times.append((epoch.onset, last_sample_s))
    return times
