"""From annotations to spans: a trial's windows are locked to its marker, and a state's run on while it lasts."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass, field

from glasswave.data.recordings.spans import TIME_DIGITS, Labelling, Span, sole_class
from glasswave.errors import GlasswaveError, warn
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


def _trials_and_states(marks: list[Annotation], labelling: Labelling, sfreq: float) -> tuple[list[Span], list[Span]]:
    onsets, tmin = sorted({mark.onset for mark in marks}), labelling.tmin or 0.0
    following = dict(zip(onsets, [*onsets[1:], math.inf], strict=False))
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
    trials, states = _trials_and_states(labelling.kept(annotations), labelling, sfreq)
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
    trials, states = _trials_and_states(labelling.kept(annotations), labelling, sfreq)
    covered = sole_class((Span(start, end, "any") for start, end, _ in states), None)[0]
    starts, ends = [span.start_s for span in covered], [span.end_s for span in covered]
    at_once = Counter(round(trial.start_s, TIME_DIGITS) for trial in set(trials))
    free: list[Span] = []
    for trial in sorted(set(trials)):
        start, end = (round(time, TIME_DIGITS) for time in trial[:2])
        alone = at_once[start] == 1 and bisect_right(ends, start) >= bisect_left(starts, end)
        (free if alone else states).append(trial)
    states, contested = sole_class([*states, *(trial._replace(label="") for trial in free)], labelling.background)
    return Labelled(states, free, "Left out the time at which two classes overlap" if contested else "")


def _events(annotations: list[Annotation], labelling: Labelling, stream: Stream) -> list[list[Annotation]]:
    """The events of each epoch. An epoch that starts after its event does not contain it, so order comes first."""
    events = [mark for mark in annotations if not (mark.duration and labelling.is_bad(mark.description))]
    if len(events) == len(stream.stretches):
        return [[event] for event in sorted(events)]
    starts = [stretch.onset - 0.5 / stream.sfreq for stretch in stream.stretches]
    found: list[list[Annotation]] = [[] for _ in starts]
    for event in sorted(events):
        found[max(0, bisect_right(starts, event.onset) - 1)].append(event)
    return found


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
    for stretch, events in zip(stream.stretches, _events(annotations, labelling, stream), strict=True):
        kept = [] if label else labelling.kept(events)
        zero = next((event.onset for event in (*kept, *events)), stretch.onset)
        names = {event.description for event in kept if event.onset == zero}
        name = names.pop() if names else label or labelling.background
        if names or not name or any(labelling.is_bad(event.description) for event in events):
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
    for stretch, events in zip(stream.stretches, _events(annotations, labelling, stream), strict=True):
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
        for stretch, events in zip(stream.stretches, _events(annotations, labelling, stream), strict=True)
        if any(labelling.is_bad(event.description) for event in events)
    ]
