"""The data sources for users' own files: `data=folder`, `data=manifest` and `data=annotated`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from glasswave.data.dataset import load_dataset
from glasswave.data.entries import from_annotated_folder, from_class_folders, from_manifest, with_subjects
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.spans import Labelling
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError
from glasswave.options import Count, Positive


def _load(
    layout: Literal["folder", "manifest", "annotated"],
    preprocessing: Preprocessing,
    *,
    path: str | None,
    sfreq: Positive | None,
    unit: str | None,
    window_s: Positive,
    max_windows: Count | None,
    channels: list[str] | None,
    subject_pattern: str | None,
    labels: list[str] | dict[str, str | list[str]] | None,
    background: str | None = None,
    marker_s: Positive | Literal["next"] | None = None,
    encoding: str | None = None,
) -> WindowSet:
    if path is None:
        raise GlasswaveError(f"data={layout} needs data.path={'FILE.csv' if layout == 'manifest' else 'DIR'}.")
    place = Path(path).expanduser()
    if layout == "manifest":
        entries = from_manifest(place, encoding)
    else:
        entries = from_class_folders(place) if layout == "folder" else from_annotated_folder(place)
    entries = [replace(entry, sfreq=sfreq) if entry.sfreq is None else entry for entry in entries]
    return load_dataset(
        with_subjects(entries, subject_pattern),
        preprocessing,
        Labelling(labels, background, marker_s or window_s),
        source=place.resolve().name,
        window_s=window_s,
        max_windows=max_windows,
        channels=channels,
        unit=unit,
        encoding=encoding,
    )


load_folder = partial(_load, "folder")
load_manifest = partial(_load, "manifest")
load_annotated = partial(_load, "annotated")
