"""Cutting a dataset's files into windows. Of a corpus, only what was learned about each window is kept."""

import hashlib
import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from glasswave.data.file_windows import RecordingWindows
from glasswave.data.fingerprints import fingerprints
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.checks import excerpt, excerpted_rows
from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.data.windowing import BLOCK_SAMPLES, Windower
from glasswave.data.windows import check_size
from glasswave.errors import GlasswaveError, listing
from glasswave.parallel.workers import Workers
from glasswave.system.cache import ArrayStore, code_digest, entry_name

# 256 MiB.
IN_MEMORY_SAMPLES = 2**26


@dataclass(frozen=True)
class Streaming:
    """Lets windows stay in their files, where they would not fit `IN_MEMORY_SAMPLES`, or `always`."""

    workers: Workers = field(default_factory=Workers)
    cache: ArrayStore | None = None
    always: bool = False


@dataclass(frozen=True)
class Cut:
    """One file's windows, with a row for each in every array but the `excerpt`, which shows up duplicates."""

    x: np.ndarray | RecordingWindows
    start_s: np.ndarray
    missing: np.ndarray
    flat: np.ndarray
    labels: np.ndarray
    groups: np.ndarray
    excerpt: np.ndarray


class _Run(NamedTuple):
    """Windows that are read together."""

    stretch: int
    first: int
    windows: int
    label: str
    group: str


def _runs(file: LabelledFile, windower: Windower) -> list[_Run]:
    numbers, most = {s: n for n, s in enumerate(file.stream.stretches)}, windower.windows_in(BLOCK_SAMPLES)
    return [
        _Run(numbers[stretch], first + done * windower.step, min(most, count - done), span.label, group)
        for span, group in sorted(file.spans)
        for stretch, first, count in windower.places(*span[:2])
        for done in range(0, count, most)
    ]


def _labelled(runs: list[_Run]) -> tuple[np.ndarray, np.ndarray]:
    sizes = [run.windows for run in runs]
    return np.repeat([run.label for run in runs], sizes), np.repeat([run.group for run in runs], sizes)


def _held(windower: Windower, runs: list[_Run]) -> Cut:
    windower.quick = False  # A run knows these windows by their exact digest.
    blocks = [windower.block(windower.stream.stretches[run.stretch], run.first, run.windows) for run in runs]
    x, start_s, missing, flat = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return Cut(x, start_s, missing, flat, *_labelled(runs), excerpt(x[excerpted_rows(len(x))]))


def _survey(windower: Windower, runs: list[_Run]) -> np.ndarray:
    """One record with all that is kept of a recording's signal, which passes through a block at a time."""
    wanted, done = excerpted_rows(sum(run.windows for run in runs)), 0
    digest, found = hashlib.sha256(), []
    for run in runs:
        x, *facts = windower.block(windower.stream.stretches[run.stretch], run.first, run.windows)
        digest.update(x.data)
        own = wanted[(done <= wanted) & (wanted < done + len(x))] - done
        found.append((*facts, fingerprints(x), excerpt(x[own])))
        done += len(x)
    columns = map(np.concatenate, zip(*found, strict=True))
    arrays = dict(zip(("start_s", "missing", "flat", "fingerprints", "excerpt"), columns, strict=True))
    arrays["digest"] = np.frombuffer(digest.digest(), np.uint8)
    return np.array(tuple(arrays.values()), [(name, array.dtype, array.shape) for name, array in arrays.items()])


def _cached_survey(windower: Windower, runs: list[_Run], cache: ArrayStore | None) -> np.ndarray:
    if cache is None or (identity := windower.stream.identity()) is None:
        return _survey(windower, runs)
    settings = windower.preprocessing, windower.samples, windower.step, [run[:3] for run in runs]
    name = entry_name(code_digest("io", "data", "features/transforms"), identity, settings)
    if (survey := cache.read(name)) is None:
        survey = _survey(windower, runs)
        with suppress(OSError):
            cache.write(name, survey)
    return survey


def _left_in_file(windower: Windower, runs: list[_Run], survey: np.ndarray) -> Cut:
    firsts = np.concatenate([run.first + windower.step * np.arange(run.windows) for run in runs])
    places = np.stack([np.repeat([run.stretch for run in runs], [run.windows for run in runs]), firsts], 1)
    x = RecordingWindows(windower, places, survey["fingerprints"], survey["digest"].tobytes())
    return Cut(x, survey["start_s"], survey["missing"], survey["flat"], *_labelled(runs), survey["excerpt"])


def _counts(files: list[LabelledFile], windowers: list[Windower]) -> list[list[int]]:
    """Return the number of windows in each span of each file."""
    return [
        [windower.count(*span[:2]) for span, _ in file.spans] for file, windower in zip(files, windowers, strict=True)
    ]


def _count_lost_spans(file: LabelledFile, counts: list[int]) -> int:
    """Return how many spans have no window. The background after an event that ends the recording is no loss."""
    stream = file.stream
    last = stream.stretches[-1]
    end_s = last.onset + (last.stop - last.start) / stream.sfreq
    latest_s = max([end_s, *(span.end_s for span, _ in file.spans if span.end_s < math.inf)])
    sample_s = 1 / stream.sfreq
    empty = [span for (span, _), count in zip(file.spans, counts, strict=True) if not count]
    return sum(span.end_s < math.inf or not end_s - sample_s <= span.start_s <= latest_s + sample_s for span in empty)


def _keep_to_grid(files: list[LabelledFile], windowers: list[Windower], notes: list[str]) -> None:
    """Put the cutters on the grid of `predict`, unless the spans are so short that most windows would be lost."""
    from_span_starts = sum(map(sum, _counts(files, windowers)))
    for windower in windowers:
        windower.on_grid = True
    lost = from_span_starts - sum(map(sum, _counts(files, windowers)))
    if lost > from_span_starts / 2:
        for windower in windowers:
            windower.on_grid = False
        notes.append(
            "Most labelled stretches hold none of the windows that predict cuts end to end, so windows start with each "
            "stretch instead. predict will not get these scores, unless markers give it those starts as --cues."
        )
    elif lost:
        notes.append(f"The windows are those of predict. That leaves {lost} fewer, as some straddle a label's edge.")


def cut_all(
    files: list[LabelledFile],
    preprocessing: Preprocessing,
    samples: int,
    step: int,
    streaming: Streaming | None,
    notes: list[str],
    on_grid: bool = False,
) -> dict[str, Cut]:
    """Cut the labelled spans of every file. With `on_grid`, the windows are those that `predict` would cut."""
    windowers = [Windower(file.stream, preprocessing, samples, step) for file in files]
    if on_grid:
        _keep_to_grid(files, windowers, notes)
    counts = _counts(files, windowers)
    size = sum(map(sum, counts)) * samples * len(preprocessing.inputs)
    if not size:
        raise GlasswaveError(f"No labelled stretch is as long as a window ({samples} samples). Lower data.window_s.")
    if short := [file.name for file, each in zip(files, counts, strict=True) if not any(each)]:
        notes.append(f"Left out {len(short)} recordings too short for a labelled window: {listing(short)}.")
    if brief := sum(_count_lost_spans(file, each) for file, each in zip(files, counts, strict=True) if any(each)):
        notes.append(f"Left out {brief} labelled stretches that are shorter than a window or outside their recording.")
    plans = {
        f.name: (windower, runs) for f, windower in zip(files, windowers, strict=True) if (runs := _runs(f, windower))
    }
    if streaming is None or (size <= IN_MEMORY_SAMPLES and not streaming.always):
        check_size(size, "Lower resample, raise step_s or choose channels; glasswave train takes any size.")
        return {name: _held(*plan) for name, plan in plans.items()}
    hours = [
        sum(r.windows for r in runs) * min(step, samples) / windower.rate / 3600 for windower, runs in plans.values()
    ]
    tasks = [partial(_cached_survey, *plan, streaming.cache) for plan in plans.values()]
    surveys = list(streaming.workers.streams(tasks, "reading", hours))
    return {name: _left_in_file(*plan, survey) for (name, plan), survey in zip(plans.items(), surveys, strict=True)}
