"""Surveying the grids of a dataset's recordings, on which a model with context depends besides its labelled windows."""

import hashlib
from dataclasses import replace
from functools import partial

import numpy as np

from glasswave.data.context.measures import Recording
from glasswave.data.recordings.cutting import Streaming, whole_survey
from glasswave.data.windowing import Windower, overlapping
from glasswave.data.windows import GridSurvey, WindowSet
from glasswave.system.cache import ArrayStore


def with_grids(windows: WindowSet, streaming: Streaming) -> WindowSet:
    """Return the windows with a survey of each of their recordings' grids. Windows without files stay as they are."""
    if windows.grids or not windows.files:
        return windows
    names = np.unique(windows.recordings).tolist()
    tasks = [partial(_surveyed, _reopened(windows, name), streaming.cache) for name in names]
    hours = [windows.origins[name].seconds / 3600 for name in names]
    surveys = list(streaming.workers.streams(tasks, "reading", hours))
    return replace(windows, grids=dict(zip(names, surveys, strict=True)))


def _reopened(windows: WindowSet, name: str) -> Recording:
    whole = windows.files[name]
    if whole.stream.sfreq != windows.sfreq:
        return Recording.of(whole, windows.preprocessing, windows.layout)
    # With the very settings of the labelled windows, a file that is labelled throughout has its survey in the cache.
    return Recording(Windower(whole.reopened(), windows.preprocessing, windows.window_samples), whole.bad)


def _surveyed(recording: Recording, cache: ArrayStore | None) -> GridSurvey:
    windower = recording.windower
    survey = whole_survey(windower, cache)
    windower.stream.release()
    start_s = survey["start_s"]
    is_faulty = survey["missing"].any(1) | survey["flat"][:, windower.preprocessing.kept()].any(1)
    is_faulty |= overlapping(start_s, windower.samples / windower.rate, recording.bad)
    digest = hashlib.sha256(survey["digest"].tobytes() + start_s.tobytes() + is_faulty.tobytes())
    return GridSurvey(start_s[~is_faulty], digest.hexdigest())
