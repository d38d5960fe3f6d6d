"""Cut a dataset's files into windows.

A small dataset's windows are held in memory. A large dataset is read once for a *survey* of its windows, which holds
their faults and hashes, and the windows themselves stay in the files.
"""

import hashlib
import math
from collections import defaultdict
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
from glasswave.data.windowing import BLOCK_SAMPLES, Block, Windower, concatenate_blocks
from glasswave.data.windows import check_size
from glasswave.errors import GlasswaveError, listing
from glasswave.parallel.workers import Workers
from glasswave.system.cache import ArrayStore, code_digest, entry_name

# 256 MiB.
IN_MEMORY_SAMPLES = 2**26


@dataclass(frozen=True)
class Streaming:
    """Allows windows to stay in their files, if they have more than `IN_MEMORY_SAMPLES` samples.

    Attributes:
        workers: Survey the files in parallel.
        cache: Keeps each file's survey for later runs.
        always: Whether the windows of a small dataset stay in their files too.
    """

    workers: Workers = field(default_factory=Workers)
    cache: ArrayStore | None = None
    always: bool = False


@dataclass(frozen=True)
class Cut:
    """The windows of one file, before screening.

    Attributes:
        x: `(windows, channels, samples)`, in memory or still in the file.
        start_s: `(windows,)`, the start of each window.
        missing: `(windows, input channels)`, true where samples are missing.
        flat: `(windows, input channels)`, true where the signal is flat.
        labels: `(windows,)`, the name of each window's class.
        groups: `(windows,)`, each window's subject, or else its recording.
        excerpt: A few samples of three windows, to detect duplicate recordings.
    """

    x: np.ndarray | RecordingWindows
    start_s: np.ndarray
    missing: np.ndarray
    flat: np.ndarray
    labels: np.ndarray
    groups: np.ndarray
    excerpt: np.ndarray


class _Run(NamedTuple):
    """Consecutive windows with one label, which are read together. `first` is a resampled sample of the stretch."""

    stretch_index: int
    first: int
    windows: int
    label: str
    group: str


class _Plan(NamedTuple):
    """The windows to cut from one file."""

    windower: Windower
    runs: list[_Run]


def _runs(file: LabelledFile, windower: Windower, on_grid: bool) -> list[_Run]:
    """Return the windows of a file's labelled spans in the order of time, in runs that each fit in a block."""
    index_of = {stretch: index for index, stretch in enumerate(file.stream.stretches)}
    max_windows = windower.windows_in(BLOCK_SAMPLES)
    runs = []
    for span, group in sorted(file.spans):
        for place in windower.places(span.start_s, span.end_s, on_grid=on_grid):
            for stretch, first, count in windower.split(place, max_windows):
                runs.append(_Run(index_of[stretch], first, count, span.label, group))
    return runs


def _labels_and_groups(runs: list[_Run]) -> tuple[np.ndarray, np.ndarray]:
    """Return the label and the group of each window."""
    sizes = [run.windows for run in runs]
    labels = np.repeat([run.label for run in runs], sizes)
    groups = np.repeat([run.group for run in runs], sizes)
    return labels, groups


def _read_run(windower: Windower, run: _Run, quick: bool) -> Block:
    stretch = windower.stream.stretches[run.stretch_index]
    return windower.block(stretch, run.first, run.windows, quick=quick)


def _cut_into_memory(windower: Windower, runs: list[_Run]) -> Cut:
    """Read all of one file's windows."""
    # The quick resampler rounds differently, and a stored run recognises these windows by their exact digest.
    x, start_s, missing, flat = concatenate_blocks([_read_run(windower, run, quick=False) for run in runs])
    labels, groups = _labels_and_groups(runs)
    return Cut(x, start_s, missing, flat, labels, groups, excerpt(x[excerpted_rows(len(x))]))


def _survey(windower: Windower, runs: list[_Run]) -> np.ndarray:
    """Read one file's windows a block at a time, and return all that is kept of them.

    The result is a single structured record, so that the cache can store it as one array.
    """
    excerpt_rows = excerpted_rows(sum(run.windows for run in runs))
    digest = hashlib.sha256()
    pieces: dict[str, list[np.ndarray]] = defaultdict(list)
    first_row = 0
    for run in runs:
        block = _read_run(windower, run, quick=True)
        digest.update(block.x.data)
        in_block = (first_row <= excerpt_rows) & (excerpt_rows < first_row + len(block.x))
        pieces["start_s"].append(block.start_s)
        pieces["missing"].append(block.missing)
        pieces["flat"].append(block.flat)
        pieces["fingerprints"].append(fingerprints(block.x))
        pieces["excerpt"].append(excerpt(block.x[excerpt_rows[in_block] - first_row]))
        first_row += len(block.x)

    fields = {name: np.concatenate(arrays) for name, arrays in pieces.items()}
    fields["digest"] = np.frombuffer(digest.digest(), np.uint8)
    record_type = [(name, array.dtype, array.shape) for name, array in fields.items()]
    return np.array(tuple(fields.values()), record_type)


def _cached_survey(windower: Windower, runs: list[_Run], cache: ArrayStore | None) -> np.ndarray:
    """Return a file's survey, from the cache if the file, the settings and the code are unchanged."""
    if cache is None:
        return _survey(windower, runs)
    identity = windower.stream.identity()
    if identity is None:
        return _survey(windower, runs)
    places = [(run.stretch_index, run.first, run.windows) for run in runs]
    settings = (windower.preprocessing, windower.samples, windower.step, places)
    name = entry_name(code_digest("io", "data", "features/transforms"), identity, settings)
    survey = cache.read(name)
    if survey is None:
        survey = _survey(windower, runs)
        with suppress(OSError):
            cache.write(name, survey)
    return survey


def whole_survey(windower: Windower, cache: ArrayStore | None) -> np.ndarray:
    """Return the survey of all windows of a file, whatever their labels."""
    index_of = {stretch: index for index, stretch in enumerate(windower.stream.stretches)}
    max_windows = windower.windows_in(BLOCK_SAMPLES)
    pieces = (piece for place in windower.places() for piece in windower.split(place, max_windows))
    runs = [_Run(index_of[stretch], first, count, "", "") for stretch, first, count in pieces]
    return _cached_survey(windower, runs, cache)


def _cut_from_survey(windower: Windower, runs: list[_Run], survey: np.ndarray) -> Cut:
    """Describe one file's windows by their survey, and leave the samples in the file."""
    stretch_indices = np.repeat([run.stretch_index for run in runs], [run.windows for run in runs])
    first_samples = np.concatenate([run.first + windower.step * np.arange(run.windows) for run in runs])
    places = np.stack([stretch_indices, first_samples], 1)  # (windows, 2)
    x = RecordingWindows(windower, places, survey["fingerprints"], survey["digest"].tobytes())
    labels, groups = _labels_and_groups(runs)
    return Cut(x, survey["start_s"], survey["missing"], survey["flat"], labels, groups, survey["excerpt"])


def _cut_in_files(plans: dict[str, _Plan], streaming: Streaming) -> dict[str, Cut]:
    """Survey the files in parallel, and return cuts whose windows stay in the files."""
    tasks = []
    hours = []
    for windower, runs in plans.values():
        tasks.append(partial(_cached_survey, windower, runs, streaming.cache))
        # Where windows overlap, the time counts once.
        covered_samples = sum(run.windows for run in runs) * min(windower.step, windower.samples)
        hours.append(covered_samples / windower.rate / 3600)
    surveys = list(streaming.workers.streams(tasks, "reading", hours))
    return {
        name: _cut_from_survey(plan.windower, plan.runs, survey)
        for (name, plan), survey in zip(plans.items(), surveys, strict=True)
    }


def _window_counts(files: list[LabelledFile], windowers: list[Windower], on_grid: bool) -> list[list[int]]:
    """Return the number of windows in each span of each file."""
    counts = []
    for file, windower in zip(files, windowers, strict=True):
        counts.append([windower.count(span.start_s, span.end_s, on_grid=on_grid) for span, _ in file.spans])
    return counts


def _total(counts: list[list[int]]) -> int:
    return sum(sum(span_counts) for span_counts in counts)


def _count_lost_spans(file: LabelledFile, span_counts: list[int]) -> int:
    """Return how many spans have no window. The background after an event that ends the recording is no loss."""
    stream = file.stream
    last = stream.stretches[-1]
    recording_end_s = last.onset + (last.stop - last.start) / stream.sfreq
    span_ends_s = [span.end_s for span, _ in file.spans if span.end_s < math.inf]
    latest_end_s = max([recording_end_s, *span_ends_s])
    sample_s = 1 / stream.sfreq

    lost = 0
    for (span, _), count in zip(file.spans, span_counts, strict=True):
        starts_at_the_end = recording_end_s - sample_s <= span.start_s <= latest_end_s + sample_s
        is_trailing_background = span.end_s == math.inf and starts_at_the_end
        if not count and not is_trailing_background:
            lost += 1
    return lost


def _note_short_spans(files: list[LabelledFile], counts: list[list[int]], notes: list[str]) -> None:
    """Add notes on the recordings and the labelled spans that hold no window."""
    short_files = []
    lost_spans = 0
    for file, span_counts in zip(files, counts, strict=True):
        if any(span_counts):
            lost_spans += _count_lost_spans(file, span_counts)
        else:
            short_files.append(file.name)
    if short_files:
        notes.append(f"Left out {len(short_files)} recordings too short for a labelled window: {listing(short_files)}.")
    if lost_spans:
        notes.append(
            f"Left out {lost_spans} labelled stretches that are shorter than a window or outside their recording."
        )


def _can_keep_to_grid(files: list[LabelledFile], windowers: list[Windower], notes: list[str]) -> bool:
    """Return whether at least half of the windows remain on the grid of `predict`, and note what the grid costs."""
    from_span_starts = _total(_window_counts(files, windowers, on_grid=False))
    lost = from_span_starts - _total(_window_counts(files, windowers, on_grid=True))
    if lost > from_span_starts / 2:
        notes.append(
            "Most labelled stretches hold none of the windows that predict cuts end to end, so windows start with each "
            "stretch instead. predict will not get these scores, unless markers give it those starts as --cues."
        )
        return False
    if lost:
        notes.append(f"The windows are those of predict. That leaves {lost} fewer, as some straddle a label's edge.")
    return True


def cut_all(
    files: list[LabelledFile],
    preprocessing: Preprocessing,
    samples: int,
    step: int,
    streaming: Streaming | None,
    notes: list[str],
    on_grid: bool = False,
) -> dict[str, Cut]:
    """Cut the labelled spans of every file into windows, and return the cuts by the files' names.

    Args:
        files: The recordings. One that holds no window is left out.
        preprocessing: Resolved settings, which name the channels.
        samples: The length of a window, after resampling.
        step: The samples from one window's start to the next.
        streaming: Allows the windows to stay in their files. With None, they are held in memory.
        notes: The dataset's notes, to which all that is left out is added.
        on_grid: Whether to cut the windows that `predict` would, and not to start anew with each span.
    """
    windowers = [Windower(file.stream, preprocessing, samples, step) for file in files]
    if on_grid:
        on_grid = _can_keep_to_grid(files, windowers, notes)
    counts = _window_counts(files, windowers, on_grid)
    total_samples = _total(counts) * samples * len(preprocessing.inputs)
    if not total_samples:
        raise GlasswaveError(f"No labelled stretch is as long as a window ({samples} samples). Lower data.window_s.")
    _note_short_spans(files, counts, notes)

    plans = {}
    for file, windower in zip(files, windowers, strict=True):
        if runs := _runs(file, windower, on_grid):
            plans[file.name] = _Plan(windower, runs)
    if streaming is not None and (streaming.always or total_samples > IN_MEMORY_SAMPLES):
        return _cut_in_files(plans, streaming)
    check_size(total_samples, "Lower resample, raise step_s or choose channels; glasswave train takes any size.")
    return {name: _cut_into_memory(plan.windower, plan.runs) for name, plan in plans.items()}
