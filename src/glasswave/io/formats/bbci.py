"""What the BBCI toolbox and the BCI competitions keep beside a MATLAB signal: markers, and steps of 0.1 µV."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import warn
from glasswave.io.formats.shared.stated import as_text
from glasswave.io.formats.shared.structs import field
from glasswave.io.recording import Annotation, Contents


def _classes(variables: dict[str, Any], count: int) -> list[str]:
    """`y` has a row for each class, or numbers the classes from 1, or is −1 and 1. It is NaN for test trials."""
    y = np.asarray(variables["mrk"]["y"], float)
    names = [as_text(name) for name in field(variables["mrk"], "className") or field(variables.get("nfo"), "classes")]
    if y.ndim == 2 and y.shape[1] == count:
        y = np.where(y.max(axis=0) > 0, y.argmax(axis=0) + 1, np.nan)
    codes = [as_text(code) for code in y.ravel()]
    meanings = dict(zip(("-1", "1") if "-1" in codes else map(str, range(1, len(names) + 1)), names, strict=False))
    return [meanings[code] if set(codes) <= {"", *meanings} and code else code for code in codes]


def completed(path: Path, contents: Contents, variables: dict[str, Any]) -> Contents:
    markers, signal = variables.get("mrk"), variables.get("cnt")
    if isinstance(markers, dict) and "y" in markers:
        rate = float(markers.get("fs", contents.channels[0].sfreq))
        onsets = [(at - 1) / rate for at in map(float, field(markers, "pos"))]
        onsets = onsets or [ms / 1000 for ms in map(float, field(markers, "time"))]
        if len(classes := _classes(variables, len(onsets))) == len(onsets):
            found = [Annotation(onset, 0.0, name) for onset, name in zip(onsets, classes, strict=True) if name]
            contents = replace(contents, annotations=found)
        else:
            warn(f"{path}: mrk has {len(onsets)} times but {len(classes)} classes, so its markers were left out.")
    if isinstance(signal, np.ndarray) and signal.dtype == np.int16 and field(variables.get("nfo"), "clab"):
        warn(f"{path} is laid out as the Berlin BCI competition files are, so its integers were read as 0.1 µV each.")
        contents = replace(contents, channels=[replace(own, unit="0.1 µV", scale=0.1) for own in contents.channels])
    return contents
