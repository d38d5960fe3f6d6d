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


def trials_in(recording: NewRecording, windower: Windower, cues: Cues, named: bool) -> Trials | None:
    """Return the windows at the recording's cues, or None if it has none.

    In an epoched file without any of these cues, every epoch is a trial, unless the user has `named` the cues.
    """
    stream, window_s = recording.stream, windower.samples / windower.rate
    labelling = cues.labelling(window_s)
    marks = next((marks for marks in recording.marker_sources(cues) if cues.labels and labelling.kept(marks)), None)
    if stream.contents.epoched and (marks or not named):
        spans = epoch_cue_spans(marks or stream.annotations, labelling, stream, every=marks is None)
    elif marks:
        spans = cue_spans(marks, labelling, stream.sfreq)
    else:
        return None
    placed, lost = [], []
    # Two markers at one time, such as a code and its name, are one trial.
    for span in {round(span.start_s * windower.rate): span for span in reversed(spans)}.values():
        start_s, end_s, text = with_room_for_rounding(span, window_s, windower.rate)
        place = next(windower.places(start_s, end_s), None)
        if place and abs(place.stretch.onset + place.first / windower.rate - start_s) < 1 / windower.rate:
            placed.append((start_s, place, text))
        else:
            lost.append(span)
    placed.sort()
    texts = np.repeat([text for _, _, text in placed], [place.windows for _, place, _ in placed])
    return Trials([place for _, place, _ in placed], texts.astype(str), sorted(lost), cues.tmin or 0.0)


def marker_texts(recording: NewRecording, cues: Cues) -> list[str]:
    """Return the texts of all markers that the recording has, for a message."""
    return sorted({mark.description for marks in recording.marker_sources(cues) for mark in marks})
