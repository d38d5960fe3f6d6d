"""`data=folder`: `DIR/<class>/<files>`, or files at any depth whose classes `data.label_pattern` finds."""

from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.listing import recordings_in, relative_name
from glasswave.data.recordings.marks import MARKER_FORMATS, mentions_bad
from glasswave.data.recordings.pairing import candidates
from glasswave.data.recordings.source import RecordingSource
from glasswave.errors import GlasswaveError, listing, warn


def bad_mark_files(recordings: list[Path], label_files: dict[Path, str], notes: list[str]) -> dict[Path, Path]:
    """Return each recording's label file, if that may mark a time as bad. The paths give the classes."""
    if label_files:
        names = listing(path.name for path in label_files)
        notes.append(f"The classes are from the paths. Only bad marks are taken from the label files: {names}.")
    may_mark_bad = {
        path: kind
        for path, kind in label_files.items()
        if kind in MARKER_FORMATS and (mentions_bad(path) or path.suffix == ".gz")
    }
    fitting, unused = candidates(recordings, may_mark_bad, None)
    chosen = {}
    for recording, files in fitting.items():
        first, *others = files
        chosen[recording] = first
        unused += others
    if unused:
        warn(f"Any bad marks in {listing(unused)} are not used. A recording takes one label file, named after it.")
    return chosen


class Folder(RecordingSource):
    """Recordings that each have one class, which their folder or their name gives."""

    usage = "data=folder needs data.path=DIR."

    def noted_entries(self, place: Path, notes: list[str]) -> list[Entry]:
        recordings, label_files = recordings_in(place, notes)
        marks = bad_mark_files(recordings, label_files, notes)
        if self.label_pattern is not None:
            return [Entry(path, relative_name(path, place), annotations=marks.get(path)) for path in recordings]
        entries = []
        for path in recordings:
            if path.parent != place:
                name = relative_name(path, place)
                class_folder = name.split("/")[0]
                entries.append(Entry(path, name, label=class_folder, annotations=marks.get(path)))
        if not entries:
            raise GlasswaveError(
                f"{place} needs a folder for each class. For labels in annotations, use data=annotated; "
                "for labels in the files' names, set data.label_pattern."
            )
        if loose := [path.name for path in recordings if path.parent == place]:
            warn(f"Left out {len(loose)} files that are in no class folder: {listing(loose)}.")
        return entries
