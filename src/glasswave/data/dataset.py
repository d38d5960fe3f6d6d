"""From a list of the user's recordings to labelled windows, with an account of all that was left out."""

from dataclasses import replace

import numpy as np

from glasswave.data.dataset_checks import check_no_duplicates, warn_of_near_twins
from glasswave.data.entries import Entry
from glasswave.data.labelled_files import open_files, shared_channels
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.screening import cut_all, sound_windows
from glasswave.data.spans import Labelling
from glasswave.data.windows import WindowSet, window_length
from glasswave.errors import GlasswaveError, listing

NO_SUBJECTS = (
    "There are no subject ids, so the split is by recording. If one person gave several recordings, the scores are "
    "too high: add a subject column to a manifest, or set data.subject_pattern."
)


def load_dataset(
    entries: list[Entry],
    preprocessing: Preprocessing,
    labelling: Labelling,
    *,
    source: str,
    window_s: float,
    max_windows: int | None,
    channels: list[str] | None,
    unit: str | None,
    encoding: str | None,
) -> WindowSet:
    by_subject = bool(entries[0].subject)
    notes = [] if by_subject else [NO_SUBJECTS]
    files = open_files(entries, labelling, unit, encoding)
    if unlabelled := [file.name for file in files if not file.spans]:
        notes.append(f"Left out {len(unlabelled)} recordings without a label in use: {listing(unlabelled)}.")
    files = [file for file in files if file.spans]
    if not files:
        raise GlasswaveError("No recording has a labelled stretch. Check data.labels, start_s and end_s.")
    others = {name: reason for file in files for name, reason in file.stream.left_out.items()}
    if others and not channels:
        notes.append(f"Channels not used: {listing(f'{name} ({reason})' for name, reason in others.items())}.")
    channels = channels or shared_channels(files, notes)
    rates = sorted({file.stream.sfreq for file in files})
    if len(rates) > 1 and not preprocessing.resample:
        preprocessing = replace(preprocessing, resample=rates[0])
        notes.append(f"The recordings have the rates {listing(f'{r:g}' for r in rates)} Hz; all go to the lowest.")
    sfreq = preprocessing.rate(rates[0])
    samples = window_length(sfreq, window_s)
    while True:
        preprocessing, cutting_notes = preprocessing.settled(channels, sfreq), list[str]()
        for file in files:
            file.stream.choose(channels)
        cuts = cut_all(files, preprocessing, samples, cutting_notes)
        # A channel that is mostly flat or empty would cost most of the windows, so the channel goes instead.
        flat = np.concatenate([cut.flat | cut.missing for cut in cuts.values()]).mean(0) > 0.5
        if not (dead := [channels[index] for index in preprocessing.kept() if flat[index]]):
            break
        if len(dead) == len(preprocessing.kept()):
            raise GlasswaveError(f"Every channel is flat or NaN in most windows: {listing(dead)}.")
        notes.append(f"Left out {len(dead)} channels that are flat or NaN in most windows: {listing(dead)}.")
        channels = [name for name in channels if name not in dead]
    notes += cutting_notes
    sound = sound_windows(files, cuts, labelling, samples / sfreq, preprocessing.kept(), notes)
    check_no_duplicates({name: cut.x for name, cut in cuts.items() if sound[name].any()})
    if max_windows:
        sound = {name: kept & (kept.cumsum() <= max_windows) for name, kept in sound.items()}

    def joined(column: str) -> np.ndarray:
        return np.concatenate([getattr(cut, column)[sound[name]] for name, cut in cuts.items()])

    classes, labels = np.unique(joined("labels"), return_inverse=True)
    if lost := {span.label for file in files for span, _ in file.spans} - set(classes):
        notes.append(f"No window is left of the classes {listing(sorted(lost))}.")
    if len(classes) < 2:
        raise GlasswaveError(
            " ".join([f"Training needs two classes, but found: {listing(classes) or 'none'}.", *notes])
        )
    warn_of_near_twins("labels", classes.tolist())
    warn_of_near_twins("subjects", (entry.subject for entry in entries))
    return WindowSet(
        x=joined("x"),
        labels=labels,
        recordings=np.repeat(list(cuts), [sound[name].sum() for name in cuts]),
        groups=joined("groups"),
        start_s=joined("start_s"),
        classes=classes.tolist(),
        channels=preprocessing.output_channels(),
        sfreq=sfreq,
        grouped_by="subject" if by_subject else "recording",
        source=source,
        notes=notes,
        preprocessing=preprocessing,
    )
