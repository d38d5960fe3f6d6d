"""From a list of the user's recordings to labelled windows, with an account of all that was left out."""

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
from glasswave.data.recordings.screening import sound_windows
from glasswave.data.recordings.spans import Labelling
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
    labelling: Labelling,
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
    """Each step adds to `notes` what it leaves out."""
    notes = [] if subjects[0] else [NO_SUBJECTS]
    files = _labelled_only(files, notes)
    channels = channels or (default_pairs if preprocessing.bipolar else default_channels)(files, notes)
    preprocessing, sfreq = _common_rate(files, preprocessing, notes)
    samples = window_length(sfreq, window_s)
    step = step_length(sfreq, step_s or window_s)
    cutting = partial(cut_all, files, samples=samples, step=step, streaming=streaming, on_grid=on_grid)
    preprocessing, cuts = _cut_live_channels(cutting, preprocessing.resolve(channels, sfreq), sfreq, notes)
    note_references(files, preprocessing, notes)
    sound = sound_windows(files, cuts, samples / sfreq, preprocessing.kept(), notes)
    check_no_duplicates({name: (len(cut.x), cut.excerpt) for name, cut in cuts.items() if sound[name].any()})
    if max_windows:
        sound = {name: kept & (kept.cumsum() <= max_windows) for name, kept in sound.items()}

    def joined(column: str) -> np.ndarray:
        return np.concatenate([getattr(cut, column)[sound[name]] for name, cut in cuts.items()])

    classes, labels = _number_classes(joined("labels"), files, min_classes, notes)
    warn_of_near_twins("subjects", subjects)
    in_files = [cut.x[sound[name]] for name, cut in cuts.items() if isinstance(cut.x, RecordingWindows)]
    shape = len(labels), len(preprocessing.output_channels()), samples
    return WindowSet(
        x=FileWindows(in_files, shape) if in_files else joined("x"),
        labels=labels,
        recordings=np.repeat(list(cuts), [sound[name].sum() for name in cuts]),
        groups=joined("groups"),
        start_s=joined("start_s"),
        classes=classes,
        channels=preprocessing.output_channels(),
        sfreq=sfreq,
        grouped_by="subject" if subjects[0] else "recording",
        source=source,
        notes=notes,
        preprocessing=preprocessing,
        rates=distinct_rates(file.stream.sfreq for file in files),
        origins={file.name: _origin(file.stream) for file in files},
        # A copy of a stream holds no samples.
        files={file.name: WholeRecording(copy(file.stream), file.bad_signal) for file in files},
    )


def _origin(stream: Stream) -> Origin:
    contents, names = stream.contents, tuple(channel.name for channel in stream.available)
    return Origin(stream.sfreq, contents.format, names, contents.start, stream.samples / stream.sfreq)


def _labelled_only(files: list[LabelledFile], notes: list[str]) -> list[LabelledFile]:
    if unlabelled := [file.name for file in files if not file.spans]:
        notes.append(f"Left out {len(unlabelled)} recordings without a label in use: {listing(unlabelled)}.")
    if len(unlabelled) == len(files):
        raise GlasswaveError("No recording has a labelled stretch. Check data.labels, start_s and end_s.")
    return [file for file in files if file.spans]


def _common_rate(
    files: list[LabelledFile], preprocessing: Preprocessing, notes: list[str]
) -> tuple[Preprocessing, float]:
    if preprocessing.inputs and preprocessing.resample:
        # Already settled: a stored model's, which no new data may change.
        return preprocessing, preprocessing.resample
    rates = distinct_rates(file.stream.sfreq for file in files)
    if len(rates) > 1 and not preprocessing.resample:
        preprocessing = replace(preprocessing, resample=rates[0])
        notes.append(f"The recordings have the rates {listing(f'{r:g}' for r in rates)} Hz; all go to the lowest.")
    if len(rates) > 1:
        top = round(SHARED_BAND * min(rates[0], preprocessing.rate(rates[0])), 1)
        preprocessing = replace(preprocessing, ceiling_hz=top)
        notes.append(f"All recordings are low-passed at {top:g} Hz: above that, their own rates would show.")
    return preprocessing, preprocessing.rate(rates[0])


def _cut_live_channels(
    cutting: Callable[..., dict[str, Cut]], preprocessing: Preprocessing, sfreq: float, notes: list[str]
) -> tuple[Preprocessing, dict[str, Cut]]:
    """A channel that is mostly flat or empty would cost most of the windows, so the files are cut again without it."""
    channels, cutting_notes = preprocessing.inputs, list[str]()
    cuts = cutting(preprocessing, notes=cutting_notes)
    flat = np.concatenate([cut.flat | cut.missing for cut in cuts.values()]).mean(0) > 0.5
    if not (dead := [channels[index] for index in preprocessing.kept() if flat[index]]):
        notes += cutting_notes
        return preprocessing, cuts
    if len(dead) == len(preprocessing.kept()):
        raise GlasswaveError(f"Every channel is flat or NaN in most windows: {listing(dead)}.")
    notes.append(f"Left out {len(dead)} channels that are flat or NaN in most windows: {listing(dead)}.")
    del cuts
    live = preprocessing.resolve([name for name in channels if name not in dead], sfreq)
    return _cut_live_channels(cutting, live, sfreq, notes)


def _number_classes(
    names: np.ndarray, files: list[LabelledFile], min_classes: int, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    classes, labels = np.unique(names, return_inverse=True)
    if lost := {span.label for file in files for span, _ in file.spans} - set(classes):
        notes.append(f"No window is left of the classes {listing(sorted(lost))}.")
    if len(classes) < min_classes:
        raise GlasswaveError(
            " ".join([f"Training needs two classes, but found: {listing(classes) or 'none'}.", *notes])
        )
    warn_of_near_twins("labels", classes.tolist())
    return classes.tolist(), labels
