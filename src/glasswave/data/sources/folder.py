"""`data=folder`: `DIR/<class>/<files>`, or files at any depth whose classes `data.label_pattern` finds."""

from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.listing import recordings_in, relative_name
from glasswave.data.recordings.pairing import candidates
from glasswave.data.recordings.source import RecordingSource
from glasswave.errors import GlasswaveError, listing, warn


def bad_mark_files(recordings: list[Path], label_files: dict[Path, str], notes: list[str]) -> dict[Path, Path]:
    """Return each recording's label file, if that may mark a time as bad. The paths give the classes."""
    if label_files:
        names = listing(path.name for path in label_files)
        notes.append(f"The classes are from the paths. Only bad marks are taken from the label files: {names}.")
    marking = {
        path: kind
        for path, kind in label_files.items()
        if kind in ("events", "mne", "edf")
        and (b"bad" in path.read_bytes().replace(b"\0", b"").lower() or path.suffix == ".gz")
    }
    fitting, lone = candidates(recordings, marking, None)
    if unused := [*lone, *(path for files in fitting.values() for path in list(files)[1:])]:
        warn(f"Any bad marks in {listing(unused)} are not used. A recording takes one label file, named after it.")
    return {recording: next(iter(files)) for recording, files in fitting.items()}


class Folder(RecordingSource):
    usage = "data=folder needs data.path=DIR."

    def noted_entries(self, place: Path, notes: list[str]) -> list[Entry]:
        recordings, label_files = recordings_in(place, notes)
        marks = bad_mark_files(recordings, label_files, notes)
        if self.label_pattern is not None:
            return [Entry(path, relative_name(path, place), annotations=marks.get(path)) for path in recordings]
        names = {path: relative_name(path, place) for path in recordings if path.parent != place}
        entries = [Entry(path, name, name.split("/")[0], annotations=marks.get(path)) for path, name in names.items()]
        if not entries:
            raise GlasswaveError(
                f"{place} needs a folder for each class. For labels in annotations, use data=annotated; "
                "for labels in the files' names, set data.label_pattern."
            )
        if loose := [path.name for path in recordings if path.parent == place]:
            warn(f"Left out {len(loose)} files that are in no class folder: {listing(loose)}.")
        return entries
