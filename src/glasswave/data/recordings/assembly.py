"""Build a `WindowSet` from a user's labelled recordings, with notes on all that was left out."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from glasswave.data.file_windows import FileWindows, RecordingWindows
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.channel_choice import default_channels, default_pairs, note_references
from glasswave.data.recordings.checks import check_no_duplicates, warn_of_near_twins
from glasswave.data.recordings.cutting import Cut, Streaming, cut_all
from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.data.recordings.screening import usable_windows
from glasswave.data.windows import Origin, WholeRecording, WindowSet, step_length, window_length
from glasswave.errors import GlasswaveError, listing
from glasswave.features.transforms.filters import SHARED_BAND
from glasswave.io.rates import distinct_rates
from glasswave.io.stream import Stream

NO_SUBJECTS = (
    "There are no subject ids, so the split is by recording. If one person gave several recordings, the scores are "
    "too high: add a subject column to a manifest, or set data.subject_pattern."
)


def assemble(
    files: list[LabelledFile],
    preprocessing: Preprocessing,
    *,
    source: str,
    subjects: list[str],
    window_s: float,
    step_s: float | None,
    max_windows: int | None,
    channels: list[str] | None,
    streaming: Streaming | None,
    on_grid: bool,
    min_classes: int,
) -> WindowSet:
    """Cut the files into windows, drop the faulty windows, and join the others into one set.

    Args:
        files: The open recordings, with their labelled spans.
        preprocessing: The user's settings, or a stored model's.
        source: The dataset's name.
        subjects: The subject of each entry. All are empty if the subjects are not known.
        window_s: The length of a window.
        step_s: The time from one window's start to the next; by default `window_s`.
        max_windows: How many usable windows to keep from the start of each recording; by default all.
        channels: The channels to read; by default the EEG channels that all files share.
        streaming: Allows the windows to stay in their files.
        on_grid: Whether to cut the windows that `predict` would.
        min_classes: Data with fewer classes is refused.
    """
    has_subjects = bool(subjects[0])
    notes = [] if has_subjects else [NO_SUBJECTS]
    files = _labelled_only(files, notes)

    # Choose the channels and the rate.
    if not channels:
        channels = default_pairs(files, notes) if preprocessing.bipolar else default_channels(files, notes)
    preprocessing, sfreq = _common_rate(files, preprocessing, notes)
    samples = window_length(sfreq, window_s)
    step = step_length(sfreq, step_s or window_s)
    preprocessing = preprocessing.resolve(channels, sfreq)

    # Cut the windows.
    cut_files = partial(cut_all, files, samples=samples, step=step, streaming=streaming, on_grid=on_grid)
    preprocessing, cuts = _cut_without_dead_channels(cut_files, preprocessing, sfreq, notes)
    note_references(files, preprocessing, notes)

    # Choose the windows to keep.
    keep = usable_windows(files, cuts, samples / sfreq, preprocessing.kept(), notes)
    check_no_duplicates({name: (len(cut.x), cut.excerpt) for name, cut in cuts.items() if keep[name].any()})
    if max_windows:
        keep = {name: mask & (mask.cumsum() <= max_windows) for name, mask in keep.items()}

    def joined(field: str) -> np.ndarray:
        """Concatenate one field of all cuts, for the windows that are kept."""
        return np.concatenate([getattr(cut, field)[keep[name]] for name, cut in cuts.items()])

    classes, labels = _number_classes(joined("labels"), files, min_classes, notes)
    warn_of_near_twins("subjects", subjects)
    in_files = [cut.x[keep[name]] for name, cut in cuts.items() if isinstance(cut.x, RecordingWindows)]
    shape = (len(labels), len(preprocessing.output_channels()), samples)
    return WindowSet(
        x=FileWindows(in_files, shape) if in_files else joined("x"),
        labels=labels,
        recordings=np.repeat(list(cuts), [keep[name].sum() for name in cuts]),
        groups=joined("groups"),
        start_s=joined("start_s"),
        classes=classes,
        channels=preprocessing.output_channels(),
        sfreq=sfreq,
        grouped_by="subject" if has_subjects else "recording",
        source=source,
        notes=notes,
        preprocessing=preprocessing,
        rates=distinct_rates(file.stream.sfreq for file in files),
        origins={file.name: _origin(file.stream) for file in files},
        # A copy of a stream holds no samples.
        files={file.name: WholeRecording(copy(file.stream), file.bad_signal) for file in files},
    )


def _origin(stream: Stream) -> Origin:
    contents = stream.contents
    names = tuple(channel.name for channel in stream.available)
    return Origin(stream.sfreq, contents.format, names, contents.start, stream.samples / stream.sfreq)


def _labelled_only(files: list[LabelledFile], notes: list[str]) -> list[LabelledFile]:
    """Return the files that have a labelled span, and note the others."""
    unlabelled = [file.name for file in files if not file.spans]
    if unlabelled:
        notes.append(f"Left out {len(unlabelled)} recordings without a label in use: {listing(unlabelled)}.")
    if len(unlabelled) == len(files):
        raise GlasswaveError("No recording has a labelled stretch. Check data.labels, start_s and end_s.")
    return [file for file in files if file.spans]


def _common_rate(
    files: list[LabelledFile], preprocessing: Preprocessing, notes: list[str]
) -> tuple[Preprocessing, float]:
    """Return preprocessing that brings all files to one sampling rate and bandwidth, and that rate."""
    if preprocessing.inputs and preprocessing.resample:
        # These are a stored model's settings, which no new data may change.
        return preprocessing, preprocessing.resample
    rates = distinct_rates(file.stream.sfreq for file in files)
    lowest = rates[0]
    if len(rates) > 1:
        if not preprocessing.resample:
            preprocessing = replace(preprocessing, resample=lowest)
            notes.append(f"The recordings have the rates {listing(f'{r:g}' for r in rates)} Hz; all go to the lowest.")
        ceiling_hz = round(SHARED_BAND * min(lowest, preprocessing.rate(lowest)), 1)
        preprocessing = replace(preprocessing, ceiling_hz=ceiling_hz)
        notes.append(f"All recordings are low-passed at {ceiling_hz:g} Hz: above that, their own rates would show.")
    return preprocessing, preprocessing.rate(lowest)


def _cut_without_dead_channels(
    cut_files: Callable[..., dict[str, Cut]], preprocessing: Preprocessing, sfreq: float, notes: list[str]
) -> tuple[Preprocessing, dict[str, Cut]]:
    """Cut the files, and return the preprocessing for the channels that remain, and the cuts.

    A channel that is flat or missing in most windows would cost those windows, so the files are cut again without it.
    """
    channels = preprocessing.inputs
    cutting_notes: list[str] = []
    cuts = cut_files(preprocessing, notes=cutting_notes)
    faulty = np.concatenate([cut.flat | cut.missing for cut in cuts.values()])  # (windows, input channels)
    is_dead = faulty.mean(0) > 0.5
    dead = [channels[index] for index in preprocessing.kept() if is_dead[index]]
    if not dead:
        notes += cutting_notes
        return preprocessing, cuts
    if len(dead) == len(preprocessing.kept()):
        raise GlasswaveError(f"Every channel is flat or NaN in most windows: {listing(dead)}.")
    notes.append(f"Left out {len(dead)} channels that are flat or NaN in most windows: {listing(dead)}.")
    del cuts, faulty  # Frees the memory before the next cut.
    live = [name for name in channels if name not in dead]
    return _cut_without_dead_channels(cut_files, preprocessing.resolve(live, sfreq), sfreq, notes)


def _number_classes(
    names: np.ndarray, files: list[LabelledFile], min_classes: int, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    """Return the sorted classes and each window's index among them, given each window's class in `names`."""
    classes, labels = np.unique(names, return_inverse=True)
    span_labels = {span.label for file in files for span, _ in file.spans}
    if lost := span_labels - set(classes):
        notes.append(f"No window is left of the classes {listing(sorted(lost))}.")
    if len(classes) < min_classes:
        message = f"Training needs two classes, but found: {listing(classes) or 'none'}."
        raise GlasswaveError(" ".join([message, *notes]))
    warn_of_near_twins("labels", classes.tolist())
    return classes.tolist(), labels
