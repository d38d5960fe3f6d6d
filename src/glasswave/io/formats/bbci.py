"""Add what the BBCI toolbox and the BCI competitions keep beside a MATLAB signal: markers, and a unit of 0.1 µV."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import warn
from glasswave.io.formats.shared.stated import as_text
from glasswave.io.formats.shared.structs import field_values
from glasswave.io.recording import Annotation, Contents


def _marker_classes(variables: dict[str, Any], n_markers: int) -> list[str]:
    """Return each marker's class: its name if the file has one, else its code, or an empty string for a test trial.

    `mrk.y` has a row for each class, or numbers the classes from 1, or holds −1 and 1. It is NaN for test trials.
    """
    y = np.asarray(variables["mrk"]["y"], float)
    stated_names = field_values(variables["mrk"], "className") or field_values(variables.get("nfo"), "classes")
    names = [as_text(name) for name in stated_names]
    if y.ndim == 2 and y.shape[1] == n_markers:
        y = np.where(y.max(axis=0) > 0, y.argmax(axis=0) + 1, np.nan)  # (classes, markers) -> (markers,)
    codes = [as_text(code) for code in y.ravel()]
    class_codes = ["-1", "1"] if "-1" in codes else [str(number) for number in range(1, len(names) + 1)]
    name_of_code = dict(zip(class_codes, names, strict=False))
    if all(code in name_of_code for code in codes if code):
        return [name_of_code[code] if code else "" for code in codes]
    return codes


def _marker_onsets(markers: dict[str, Any], signal_rate: float) -> list[float]:
    """Return the markers' onsets in seconds. `mrk.pos` counts samples from 1, and `mrk.time` is in ms."""
    rate = float(markers.get("fs", signal_rate))
    if positions := field_values(markers, "pos"):
        return [(float(position) - 1) / rate for position in positions]
    return [float(milliseconds) / 1000 for milliseconds in field_values(markers, "time")]


def with_markers_and_unit(path: Path, contents: Contents, variables: dict[str, Any]) -> Contents:
    """Return the contents with BBCI's markers and unit added. A file that is not laid out as BBCI's gets neither."""
    markers = variables.get("mrk")
    if isinstance(markers, dict) and "y" in markers:
        onsets = _marker_onsets(markers, contents.channels[0].sfreq)
        classes = _marker_classes(variables, len(onsets))
        if len(classes) == len(onsets):
            annotations = [Annotation(onset, 0.0, name) for onset, name in zip(onsets, classes, strict=True) if name]
            contents = replace(contents, annotations=annotations)
        else:
            warn(f"{path}: mrk has {len(onsets)} times but {len(classes)} classes, so its markers were left out.")

    signal = variables.get("cnt")
    if isinstance(signal, np.ndarray) and signal.dtype == np.int16 and field_values(variables.get("nfo"), "clab"):
        warn(f"{path} is laid out as the Berlin BCI competition files are, so its integers were read as 0.1 µV each.")
        channels = [replace(channel, unit="0.1 µV", scale=0.1) for channel in contents.channels]
        contents = replace(contents, channels=channels)
    return contents
