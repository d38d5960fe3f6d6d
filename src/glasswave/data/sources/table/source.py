"""`data=table`: a table with a window in each row, and its label in a column."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.checks import warn_of_near_twins
from glasswave.data.recordings.spans import Labelling
from glasswave.data.sources.table.columns import Columns, samples_of, texts_of
from glasswave.data.windows import WindowSet, check_size
from glasswave.errors import GlasswaveError, listing
from glasswave.io.formats.shared.frames import read_frame
from glasswave.io.stream import VOLT_LIKE
from glasswave.io.units import microvolts_per
from glasswave.options import Positive


@dataclass(frozen=True)
class Table:
    """Windows from the rows of a table. The fields are the keys of the source's YAML file."""

    path: str | None
    label_column: str | None
    sfreq: Positive | None
    unit: str | None
    labels: list[str] | dict[str, str | list[str]] | None
    rename: dict[str, str] | None = None

    def load(self, preprocessing: Preprocessing, min_classes: int = 2) -> WindowSet:
        """Load the usable rows as windows. Data with fewer than `min_classes` classes is refused."""
        if self.path is None:
            raise GlasswaveError("data=table needs data.path=FILE.csv and data.sfreq=HZ.")
        path = Path(self.path).expanduser()
        frame = read_frame(path)
        columns = Columns.of(frame, path, self.label_column)
        if self.sfreq is None:
            raise GlasswaveError(f"{path} does not say how far apart its samples are. Set data.sfreq=HZ.")
        notes = [f"Columns not used: {listing(columns.unused)}."] if columns.unused else []
        x = self._in_microvolts(samples_of(frame, columns, path), path, notes)  # (rows, channels, samples)
        row_classes = self._classes(texts_of(frame[columns.label]), path)

        # Rows are placed in time before any is dropped, so that a dropped row leaves a gap.
        keep = _usable_rows(x, row_classes, frame.index.to_numpy(), notes)
        recordings, start_s = row_places(frame, columns, x.shape[2], self.sfreq)
        recordings = recordings[keep]
        start_s = start_s[keep]
        x = x[keep]
        frame = frame[keep]

        classes, labels = np.unique(row_classes[keep], return_inverse=True)
        if len(classes) < min_classes:
            message = f"{path}: training needs two classes, but found: {listing(classes) or 'none'}."
            raise GlasswaveError(" ".join([message, *notes]))
        warn_of_near_twins("labels", classes.tolist())
        groups = _groups(frame, columns, recordings, path, notes)

        channels = self._renamed(list(columns.channels), path)
        preprocessing = preprocessing.resolve(channels, self.sfreq)
        check_size(round(x.size * preprocessing.rate(self.sfreq) / self.sfreq), "Lower preprocess.resample.")
        return WindowSet(
            x=preprocessing.apply_to_segments(x, self.sfreq, channels),
            labels=labels,
            recordings=recordings,
            groups=groups,
            start_s=start_s,
            classes=classes.tolist(),
            channels=preprocessing.output_channels(),
            sfreq=preprocessing.rate(self.sfreq),
            grouped_by="subject" if columns.subject else "recording",
            source=path.name,
            notes=notes,
            preprocessing=preprocessing,
            rates=[self.sfreq],
        )

    def _renamed(self, channels: list[str], path: Path) -> list[str]:
        """Return the channels' names after `data.rename`."""
        new_names = self.rename or {}
        if unknown := [name for name in new_names if name not in channels]:
            raise GlasswaveError(
                f"data.rename: {path} has no channel {listing(unknown)}. It has: {listing(channels, 32)}."
            )
        renamed = [new_names.get(name, name) for name in channels]
        if len(set(renamed)) < len(renamed):
            raise GlasswaveError(
                f"data.rename would give two channels of {path} one name. Give each a name of its own."
            )
        return renamed

    def _in_microvolts(self, x: np.ndarray, path: Path, notes: list[str]) -> np.ndarray:
        """Convert the samples from `data.unit` to µV. If no unit is set, note values that look like volts."""
        scale = microvolts_per(self.unit or "uV")
        if scale is None:
            raise GlasswaveError(f"The unit must be V, mV, uV or nV, not {self.unit!r}.")
        with np.errstate(all="ignore"):
            if not self.unit and len(x) and (x[:, 0].std(1) < VOLT_LIKE).mean() > 0.9:
                notes.append(f"{path} was read as µV, but its values look like volts. If so, set data.unit=V.")
            # What float32 cannot hold counts as missing.
            return np.where(np.abs(x * scale) < np.finfo(np.float32).max, x * scale, np.nan)

    def _classes(self, texts: np.ndarray, path: Path) -> np.ndarray:
        """Return the class of each row's label text, or an empty text where the label is not in use."""
        labelling = Labelling(self.labels, None, "next")
        classes = {}
        for text in sorted(set(texts)):
            name = labelling.class_of(text) if text else None
            classes[text] = name or ""
        asked_classes = set(labelling.texts().values())
        if unseen := sorted(asked_classes - set(classes.values())):
            raise GlasswaveError(
                f"data.labels: no row of {path} is labelled {listing(unseen)}. Found: {listing(classes, 30)}."
            )
        return np.array([classes[text] for text in texts], dtype=str)


def _usable_rows(x: np.ndarray, row_classes: np.ndarray, lines: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return a mask of the rows that are fit to train on, and note the others by their `lines` in the file.

    A repeated window could be both trained and tested on, so it is kept once; under two labels, not at all.
    """
    rows_by_samples = defaultdict(list)
    for row in np.flatnonzero(row_classes != ""):
        rows_by_samples[x[row].tobytes()].append(row)
    is_repeat = np.zeros(len(x), dtype=bool)
    has_two_labels = np.zeros(len(x), dtype=bool)
    for rows in rows_by_samples.values():
        if len(rows) > 1:
            is_repeat[rows[1:]] = True
            has_two_labels[rows] = len(set(row_classes[rows])) > 1

    faults = {
        "without a label in use": row_classes == "",
        "with missing (NaN) samples": np.isnan(x).any((1, 2)),
        "with a flat channel": (np.ptp(x, axis=2) == 0).any(1),
        "whose samples come again under another label": has_two_labels,
        "that repeat an earlier row": is_repeat,
    }
    keep = np.ones(len(x), dtype=bool)
    for fault, affected in faults.items():
        lost = lines[affected & keep]
        if len(lost):
            notes.append(f"Left out {len(lost)} rows {fault}, on lines {listing(lost)}.")
        keep &= ~affected
    return keep


def row_places(frame: pd.DataFrame, columns: Columns, samples: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's recording, and its start in seconds if that recording's rows lay end to end."""
    lines = np.array([f"line {number}" for number in frame.index])
    recordings = texts_of(frame[columns.recording]) if columns.recording else lines
    if columns.subject:
        # Recordings are often numbered anew for each subject.
        subjects = texts_of(frame[columns.subject])
        recordings = np.array([f"{subject}/{name}" for subject, name in zip(subjects, recordings, strict=True)])
    rows_before = pd.Series(recordings).groupby(recordings).cumcount().to_numpy()
    return recordings, rows_before * samples / sfreq


def _groups(frame: pd.DataFrame, columns: Columns, recordings: np.ndarray, path: Path, notes: list[str]) -> np.ndarray:
    """Return each row's subject, or else its recording."""
    for column in filter(None, (columns.recording, columns.subject)):
        lacking = frame.index[texts_of(frame[column]) == ""]
        if len(lacking):
            raise GlasswaveError(f"{path} has no {column} on lines {listing(lacking)}. Give one in every row.")
    if columns.subject:
        subjects = texts_of(frame[columns.subject])
        warn_of_near_twins("subjects", subjects)
        return subjects
    split = f"by {columns.recording}" if columns.recording else "by row, and each row counts as a recording"
    notes.append(
        f"There is no subject column, so the split is {split}. If one person gave several of them, the scores are too "
        "high: add a column named subject."
    )
    return recordings
