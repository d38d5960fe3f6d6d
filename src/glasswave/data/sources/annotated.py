"""`data=annotated`: recordings whose labels are annotations, in them or in files beside them."""

from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.listing import recordings_in, relative_name
from glasswave.data.recordings.pairing import paired
from glasswave.data.recordings.source import RecordingSource
from glasswave.data.recordings.spans import Labelling
from glasswave.data.sources.folder import bad_mark_files


class Annotated(RecordingSource):
    """Recordings whose annotations say which times have which class."""

    usage = "data=annotated needs data.path=DIR."

    def noted_entries(self, place: Path, notes: list[str]) -> list[Entry]:
        recordings, label_files = recordings_in(place, notes)
        if self.label_pattern is None:
            # TUH labels each seizure both as "seiz" and by its type. The types are used unless "seiz" is in use.
            by_type = Labelling(self.labels, None, "next").class_of("seiz") is None
            pairs = paired(recordings, label_files, self.encoding, by_type, notes)
        else:
            pairs = bad_mark_files(recordings, label_files, notes)
        return [Entry(path, relative_name(path, place), annotations=pairs.get(path)) for path in recordings]
