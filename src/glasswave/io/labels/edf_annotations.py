"""EDF+ and BDF+ files that hold another recording's annotations, as Sleep-EDF's hypnograms do."""

from pathlib import Path

from glasswave.io.formats.registry import read_contents
from glasswave.io.labels.clocks import start_offset
from glasswave.io.labels.request import Request
from glasswave.io.recording import Annotation


def recognises(path: Path, has_label_name: bool) -> bool:
    """Return whether an EDF or BDF file holds only annotations.

    Some programs add a dummy signal, so a file that is named like a label file may have one.
    """
    with path.open("rb") as file:
        # The fixed header ends with the number of channels, and their names follow.
        count_field = file.read(256)[252:].strip(b" \0")
        channel_count = int(count_field) if count_field.isdigit() else 0
        names = [file.read(16) for _ in range(channel_count)]
    # The annotations' own channel is called EDF Annotations or BDF Annotations.
    signal_count = sum(not name[1:].startswith(b"DF Annotations") for name in names)
    if has_label_name:
        return signal_count <= 1
    return channel_count > 0 and signal_count == 0


def read(path: Path, request: Request) -> list[Annotation]:
    """Return the file's annotations, shifted from its own start time to the recording's."""
    contents = read_contents(path)
    shift = start_offset(path, contents.start, request)
    return [mark._replace(onset=mark.onset + shift) for mark in contents.annotations]
