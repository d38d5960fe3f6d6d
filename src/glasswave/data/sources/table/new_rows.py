"""A table with a window in each row, as a recording that is to be labelled."""

from pathlib import Path

from glasswave.data.new_recordings import NewRecording
from glasswave.data.sources.table.columns import Columns, sample_runs, samples_of, texts_of
from glasswave.data.sources.table.source import row_places
from glasswave.errors import GlasswaveError
from glasswave.io.formats.registry import extension
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.frames import read_frame
from glasswave.io.recording import Channel
from glasswave.io.stream import Stream

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".arff", ".xlsx", ".xlsm", ".parquet")


def open_rows(path: Path, sfreq: float, unit: str | None) -> NewRecording | None:
    """Open each row as an epoch. Return None if the file is no table with numbered sample columns."""
    if extension(path).removesuffix(".gz") not in TABLE_EXTENSIONS:
        return None
    try:
        frame = read_frame(path)
    except GlasswaveError:
        return None  # The readers of recordings take more layouts, and say what is wrong.
    if frame.empty or not sample_runs([str(heading) for heading in frame.columns]):
        return None
    columns = Columns.of(frame, path, None, labelled=False)
    x = samples_of(frame, columns, path)  # (rows, channels, samples)
    channels = [Channel(name, sfreq, x.shape[0] * x.shape[2], kind="eeg") for name in columns.channels]
    contents = from_epochs("table", channels, [Epoch(row, 0.0) for row in x])
    rows = row_places(frame, columns, x.shape[2], sfreq)
    subjects = texts_of(frame[columns.subject]) if columns.subject else None
    return NewRecording(Stream(path, sfreq, unit, contents=contents), rows=rows, row_subjects=subjects)
