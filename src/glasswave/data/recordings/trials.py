"""From annotations to spans: a trial's windows are locked to its marker, and a state's run on while it lasts."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass, field

from glasswave.data.recordings.epoch_events import events_of_epochs
from glasswave.data.recordings.marker_ends import StateEnd, early_ends
from glasswave.data.recordings.spans import TIME_DIGITS, Labelling, Span, sole_class
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.labels.texts import is_missing
from glasswave.io.recording import Annotation, Stretch
from glasswave.io.stream import Stream

# BrainVision gives a point in time the length of one sample.
MARKER_SAMPLES = 1.5


@dataclass
class Labelled:
    """`trials` may overlap each other, and `states` overlap nothing. `remark` is for the dataset's notes."""

    states: list[Span] = field(default_factory=list)
    trials: list[Span] = field(default_factory=list)
    remark: str = ""


def _early_ends(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> dict[float, StateEnd]:
    """Return, by their onset, the end of the markers that a marker not in use cuts short."""
    if labelling.marker_s != "next" and not labelling.ends_at_any_marker:
        return {}
    # BrainVision's length of one sample is none.
    marks = [mark if mark.duration * sfreq > MARKER_SAMPLES else mark._replace(duration=0.0) for mark in annotations]
    markers = {mark.onset for mark in labelling.kept(marks) if not mark.duration}
    return {onset: end for onset, end in early_ends(marks, labelling).items() if onset in markers}


def _of_unknown_class(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> list[Span]:
    """Return spans without a label for the time that must not pass for background, as its class is not known."""
    ends = _early_ends(annotations, labelling, sfreq).values()
    tmin = labelling.tmin or 0.0
    spans = [Span(end.end_s + tmin, end.unknown_until_s + tmin, "") for end in ends]
    onsets = [*sorted(mark.onset for mark in annotations), math.inf]
    for onset, duration, text in annotations:
        if not is_missing(text) or labelling.class_of(text):
            continue
        if duration * sfreq > MARKER_SAMPLES:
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
    marks = labelling.kept(annotations)
    tmin = labelling.tmin or 0.0
    onsets = sorted({mark.onset for mark in marks})
    following = dict(zip(onsets, [*onsets[1:], math.inf], strict=False))
    following |= {onset: end.end_s for onset, end in _early_ends(annotations, labelling, sfreq).items()}
    trials, states = [], []
    for onset, duration, name in marks:
        start, one_window = onset + tmin, onset + tmin + labelling.window_s
        if duration * sfreq > MARKER_SAMPLES:
            if labelling.tmin is None:
                states.append(Span(onset, onset + duration, name))
            else:
                trials.append(Span(start, max(one_window, onset + duration), name))
        elif labelling.marker_s == "next":
            states.append(Span(start, following[onset] + tmin, name))
        elif labelling.marker_s < labelling.window_s:
            states.append(Span(start, start + labelling.marker_s, name))
        else:
            # The first window is the marker's whatever follows; further ones stop at the next marker.
            end = min(start + labelling.marker_s, following[onset] + tmin)
            trials.append(Span(start, max(one_window, end), name))
    return trials, states


def cue_spans(
    annotations: list[Annotation], labelling: Labelling, sfreq: float, longest_s: float | None = None
) -> list[Span]:
    """Return a span for each marker in use: one window, and more while its trial lasts, up to `marker_s` by default."""
    trials, states = _trials_and_states(annotations, labelling, sfreq)
    if longest_s is None:
        longest_s = math.inf if labelling.marker_s == "next" else labelling.marker_s
    return [
        Span(start, start + min(longest_s, max(labelling.window_s, end - start)), name)
        for start, end, name in sorted(trials + states)
    ]


def _of_cues(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> Labelled:
    spans = {(round(span.start_s, TIME_DIGITS), span.label): span for span in cue_spans(annotations, labelling, sfreq)}
    at_once = Counter(start for start, _ in spans)
    alone = [span for (start, _), span in spans.items() if at_once[start] == 1]
    return Labelled([], alone, "Left out the time at which two classes overlap" if len(alone) < len(spans) else "")


def of_continuous(annotations: list[Annotation], labelling: Labelling, sfreq: float) -> Labelled:
    """A marker within a state, or at the same time as another, is a state too: two classes at once give none."""
    if labelling.per_cue:
        return _of_cues(annotations, labelling, sfreq)
    trials, states = _trials_and_states(annotations, labelling, sfreq)
    covered = sole_class((Span(start, end, "any") for start, end, _ in states), None)[0]
    starts, ends = [span.start_s for span in covered], [span.end_s for span in covered]
    at_once = Counter(round(trial.start_s, TIME_DIGITS) for trial in set(trials))
    free: list[Span] = []
    for trial in sorted(set(trials)):
        start, end = (round(time, TIME_DIGITS) for time in trial[:2])
        alone = at_once[start] == 1 and bisect_right(ends, start) >= bisect_left(starts, end)
        (free if alone else states).append(trial)
    no_background = [*(trial._replace(label="") for trial in free), *_of_unknown_class(annotations, labelling, sfreq)]
    states, contested = sole_class([*states, *no_background], labelling.background)
    remarks = ["Left out the time at which two classes overlap"] if contested else []
    if enders := {end.text for end in _early_ends(annotations, labelling, sfreq).values()}:
        remarks.append(f"A label ends at the next marker, even at one not in use ({listing(sorted(enders))}),")
    return Labelled(states, free, ". ".join(remarks))


def _epoch_span(stream: Stream, stretch: Stretch, zero: float, length_s: float, labelling: Labelling) -> Span:
    """Return the time that the windows of the epoch with an event at `zero` cover. No span leaves its epoch."""
    first = stretch.onset
    last = stretch.onset + (stretch.stop - stretch.start) / stream.sfreq
    start, slack = zero + (labelling.tmin or 0.0), 0.6 / stream.sfreq
    if start < first - slack or start + labelling.window_s > last + slack:
        if labelling.tmin is not None or first + labelling.window_s > last + slack:
            raise GlasswaveError(
                f"{stream.path} has an epoch from {first - zero:.4g} to {last - zero:.4g} s around its event, "
                f"and no window of {labelling.window_s:g} s fits from {start - zero:.4g} s. "
                + ("Cut epochs that hold it." if labelling.per_cue else "Change data.window_s or data.tmin.")
            )
        start = first
    start = max(start, first)
    return Span(start, min(start + length_s, last), "")


def _moved_start(span: Span, zero: float, labelling: Labelling, sfreq: float) -> str:
    """Return a remark if the span does not start where it was asked to, and else an empty text."""
    if abs(span.start_s - zero - (labelling.tmin or 0.0)) <= 0.6 / sfreq:
        return ""
    return f"No window fits from the event, so windows start with the epoch, at {span.start_s - zero:.4g} s,"


def of_epochs(annotations: list[Annotation], labelling: Labelling, stream: Stream, label: str | None) -> Labelled:
    """Give each epoch its event's class, or `label`."""
    labelled = Labelled()
    # A label for the whole file holds to each epoch's end, as it would in a continuous one.
    to_the_end = label and labelling.tmin is None and not labelling.per_cue
    length_s = math.inf if labelling.marker_s == "next" or to_the_end else labelling.marker_s
    for stretch, events in zip(stream.stretches, events_of_epochs(annotations, labelling, stream), strict=True):
        kept = [] if label else labelling.kept(events)
        zero = next((event.onset for event in (*kept, *events)), stretch.onset)
        names = {event.description for event in kept if event.onset == zero}
        name = names.pop() if names else label or labelling.background
        unknown = not label and not kept and any(is_missing(event.description) for event in events)
        if names or not name or unknown or any(labelling.is_bad(event.description) for event in events):
            labelled.remark = labelled.remark or "Left out the epochs that are marked bad or lack a single class in use"
            continue
        span = _epoch_span(stream, stretch, zero, length_s, labelling)
        labelled.remark = _moved_start(span, zero, labelling, stream.sfreq) or labelled.remark
        labelled.trials.append(span._replace(label=name))
    return labelled


def epoch_cue_spans(annotations: list[Annotation], labelling: Labelling, stream: Stream, every: bool) -> list[Span]:
    """Return a span for each epoch whose event is in use, or for `every` epoch, labelled with the event's text."""
    spans = []
    length_s = math.inf if labelling.marker_s == "next" else labelling.marker_s
    for stretch, events in zip(stream.stretches, events_of_epochs(annotations, labelling, stream), strict=True):
        events = events if every else labelling.kept(events)
        if events or every:
            zero, _, text = events[0] if events else (stretch.onset, 0.0, "")
            span = _epoch_span(stream, stretch, zero, length_s, labelling)
            if remark := _moved_start(span, zero, labelling, stream.sfreq):
                warn(f"{remark} in {stream.path}.")
            spans.append(span._replace(label=text))
    return spans


def bad_epochs(annotations: list[Annotation], labelling: Labelling, stream: Stream) -> list[tuple[float, float]]:
    """Return the start and end of each epoch whose event marks it as bad."""
    return [
        (stretch.onset, stretch.onset + (stretch.stop - stretch.start - 1) / stream.sfreq)
        for stretch, events in zip(stream.stretches, events_of_epochs(annotations, labelling, stream), strict=True)
        if any(labelling.is_bad(event.description) for event in events)
    ]
