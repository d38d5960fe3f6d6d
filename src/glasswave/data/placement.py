"""Where the windows of a new recording lie: at its cues, or end to end."""

from typing import NamedTuple

import numpy as np

from glasswave.data.cues import Cues
from glasswave.data.new_recordings import NewRecording
from glasswave.data.recordings.labelled_files import with_room_for_rounding
from glasswave.data.recordings.spans import Span
from glasswave.data.recordings.trials import cue_spans, epoch_cue_spans
from glasswave.data.windowing import Place, Windower


class Trials(NamedTuple):
    """The windows at a recording's cues.

    `places` has the windows in the order of time, and `texts` the cue of each window. `lost` are the trials that reach
    past the recording's start or end, or into a gap.
    """

    places: list[Place]
    texts: np.ndarray
    lost: list[Span]
    tmin: float


def _spans_at_cues(recording: NewRecording, cues: Cues, window_s: float, named: bool) -> list[Span] | None:
    """Return a span for each trial, from the first source of markers that has any of the cues."""
    stream = recording.stream
    labelling = cues.labelling(window_s)
    marks = None
    for source in recording.marker_sources(cues):
        if cues.labels and labelling.kept(source):
            marks = source
            break
    if marks and stream.contents.epoched:
        return epoch_cue_spans(marks, labelling, stream, every=False)
    if marks:
        return cue_spans(marks, labelling, stream.sfreq)
    if stream.contents.epoched and not named:
        return epoch_cue_spans(stream.annotations, labelling, stream, every=True)
    return None


def trials_in(recording: NewRecording, windower: Windower, cues: Cues, named: bool) -> Trials | None:
    """Return the windows at the recording's cues, or None if it has none.

    In an epoched file without any of these cues, every epoch is a trial, unless the user has `named` the cues.
    """
    rate = windower.rate
    window_s = windower.samples / rate
    spans = _spans_at_cues(recording, cues, window_s, named)
    if spans is None:
        return None
    # Two markers at one time, such as a code and its name, are one trial. The first of them is kept.
    span_at_sample = {round(span.start_s * rate): span for span in reversed(spans)}

    placed = []
    lost = []
    for span in span_at_sample.values():
        start_s, end_s, text = with_room_for_rounding(span, window_s, rate)
        place = next(windower.places(start_s, end_s), None)
        # After a gap, the first window that fits starts too late to be locked to the cue.
        if place and abs(place.stretch.onset + place.first / rate - start_s) < 1 / rate:
            placed.append((start_s, place, text))
        else:
            lost.append(span)
    placed.sort()
    places = [place for _, place, _ in placed]
    texts = np.repeat([text for _, _, text in placed], [place.windows for place in places])
    return Trials(places, texts.astype(str), sorted(lost), cues.tmin or 0.0)


def marker_texts(recording: NewRecording, cues: Cues) -> list[str]:
    """Return the texts of all markers that the recording has, for a message."""
    return sorted({mark.description for marks in recording.marker_sources(cues) for mark in marks})
