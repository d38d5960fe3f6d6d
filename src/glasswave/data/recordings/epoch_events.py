"""Which events belong to each epoch of an epoched file."""

from bisect import bisect_left, bisect_right
from statistics import median

from glasswave.data.recordings.spans import Labelling
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

# Converters round an event's time, and count samples from 0 or from 1.
TOLERANCE_SAMPLES = 1.5


def _without_bad_times(annotations: list[Annotation], labelling: Labelling) -> list[Annotation]:
    """Return the annotations in order, without the bad marks that have a duration."""
    return sorted(mark for mark in annotations if not (mark.duration and labelling.is_bad(mark.description)))


def _contained(events: list[Annotation], stream: Stream) -> list[list[Annotation]]:
    """Return for each epoch the events that lie between its start and the next epoch's."""
    starts = [stretch.onset - 0.5 / stream.sfreq for stretch in stream.stretches]
    found: list[list[Annotation]] = [[] for _ in starts]
    for event in events:
        found[max(0, bisect_right(starts, event.onset) - 1)].append(event)
    return found


def _by_order_or_time(events: list[Annotation], stream: Stream) -> list[list[Annotation]]:
    """Return the events of each epoch: in order if there is one for each epoch, and else by their times.

    Order comes first, since an epoch that starts after its event does not contain that event.
    """
    if len(events) == len(stream.stretches):
        return [[event] for event in events]
    return _contained(events, stream)


def _time_zeros(file_events: list[Annotation], stream: Stream) -> list[float]:
    """Return the time of each epoch's own event. An epoch without one has its time zero where the others do."""
    epochs = list(zip(stream.stretches, _by_order_or_time(file_events, stream), strict=True))
    usual_s = median(events[0].onset - stretch.onset for stretch, events in epochs if events)
    return [events[0].onset if events else stretch.onset + usual_s for stretch, events in epochs]


def _events_at(zeros: list[float], events: list[Annotation], tolerance_s: float) -> list[list[Annotation]]:
    """Return the events at each time zero, moved exactly onto it."""
    onsets = [event.onset for event in events]
    found = []
    for zero in zeros:
        near = events[bisect_left(onsets, zero - tolerance_s) : bisect_right(onsets, zero + tolerance_s)]
        found.append([event._replace(onset=zero) for event in near])
    return found


def _nearest(zero: float, events: list[Annotation]) -> list[Annotation]:
    """Return the event that is nearest to the time `zero`, and any others with the same onset."""
    onset = min((event.onset for event in events), key=lambda onset: abs(onset - zero), default=zero)
    return [event for event in events if event.onset == onset]


def events_of_epochs(annotations: list[Annotation], labelling: Labelling, stream: Stream) -> list[list[Annotation]]:
    """Return the events that may label each epoch, and the markers that say it is bad.

    A label file or a trigger channel also has the neighbouring trials' events that fall within an epoch.
    The recording's own events tell where each epoch's time zero is.
    """
    events = _without_bad_times(annotations, labelling)
    file_events = _without_bad_times(stream.annotations, labelling)
    if not file_events or events == file_events:
        return _by_order_or_time(events, stream)
    zeros = _time_zeros(file_events, stream)
    chosen = _events_at(zeros, events, TOLERANCE_SAMPLES / stream.sfreq)
    if len(events) == len(zeros) and sum(map(bool, chosen)) < len(zeros) / 2:
        # One event for each epoch, on another time axis.
        return _by_order_or_time(events, stream)
    has_events_at_zero = any(chosen)
    labelled_at_zero = bool(labelling.kept([event for at_zero in chosen for event in at_zero]))
    for epoch_events, zero, within in zip(chosen, zeros, _contained(events, stream), strict=True):
        bad = [event for event in within if labelling.is_bad(event.description)]
        others = [event for event in within if event not in bad]
        if not has_events_at_zero:
            epoch_events += _nearest(zero, others)
        elif not labelled_at_zero:
            # The labels in use are of what follows the epoch's event, such as responses.
            epoch_events += [event for event in others if event.onset > zero]
        epoch_events += bad
    return chosen
