"""Whether a dataset's windows are locked to cues, and if so to which."""

import math

from glasswave.data.cues import SLACK_S, Cues, are_trials
from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.data.recordings.marks import MarkReader
from glasswave.data.recordings.spans import Labelling


def cues_of(files: list[LabelledFile], labelling: Labelling, reader: MarkReader) -> Cues | None:
    """Return the cues of a dataset of trials, or None for stages, events in a background, and whole recordings."""
    files = [file for file in files if file.spans]
    texts = sorted({text for file in files for text in file.cue_texts})
    if not any(file.stream.contents.epoched for file in files):
        spans = [[span for span, _ in file.spans] for file in files]
        marked = any(file.has_trials for file in files)
        if not texts or labelling.background or not are_trials(spans, marked, labelling.window_s):
            return None
    longest_s = max((file.longest_trial_s for file in files), default=0.0)
    windows = max(1, math.floor((longest_s + SLACK_S) / labelling.window_s))
    return Cues(texts, labelling.tmin, windows, reader.event_channel, reader.label_column)
