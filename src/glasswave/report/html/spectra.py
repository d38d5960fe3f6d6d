"""Each class's spectrum, from a bounded sample of the windows, as coordinates for SVG."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from matplotlib.colors import to_hex

from glasswave.data.windows import WindowSet
from glasswave.features.extractors.bands import welch_for
from glasswave.report.html.card_page.marks import Label, svg_path
from glasswave.report.plots.figures import class_colour
from glasswave.report.text.numbers import counted

# The sample: at most so many subjects of each class, and of each as many windows as these limits allow.
MAX_SAMPLES = 2**22
MIN_SUBJECTS = 5
MAX_SUBJECTS = 60
MAX_WINDOWS_PER_SUBJECT = 30
# With fewer subjects in the data, the spread is that of the windows.
MIN_SUBJECTS_FOR_SPREAD = 3
SEGMENT_S = 2.0
# The axis ends here, or where the card's highest band does.
TOP_HZ = 45.0
MAX_RANGE_DB = 80
MIN_DENSITY = 1e-12
MAX_CLASSES_IN_PLOT = 6

# In SVG units.
WIDTH = 640
LEFT, RIGHT = 58, 628
TOP, BOTTOM = 22, 250
BAND_ROW_HEIGHT = 13

# A card's line, by its number, with the frequency ranges that it reads.
LineBands = tuple[int, Sequence[tuple[float, float]]]


class ClassSpectrum(NamedTuple):
    """A class's density in dB: its `quartiles`, `(3, bins)`, over `n_units` subjects, recordings or windows."""

    label: int
    n_units: int
    quartiles: np.ndarray


class Curve(NamedTuple):
    """One class in a plot: its entry in the legend, and the SVG paths of its median and its spread."""

    legend: str
    colour: str
    median: str
    spread: str


class Spectra(NamedTuple):
    """What the macro in `spectra.html` draws. All `plots` share the axes, and the bars of the card's `bands`."""

    caption: str
    plots: list[list[Curve]]
    grid: str
    labels: list[Label]
    bands: str
    height: int
    width: int = WIDTH


def class_spectra(windows: WindowSet) -> tuple[np.ndarray, list[ClassSpectrum], str]:
    """Return the frequencies above 0 Hz, the spectrum of each class that occurs, and what its quartiles are over.

    A subject's spectrum in a class is the median over the channels, and then over the sampled windows.
    """
    unit = windows.grouped_by
    names, subjects = np.unique(windows.groups, return_inverse=True)
    if len(names) < MIN_SUBJECTS_FOR_SPREAD:
        unit = "window"
        subjects = np.arange(len(subjects))
    labels = np.unique(windows.labels).tolist()
    windows_per_class = MAX_SAMPLES // math.prod(windows.x.shape[1:]) // len(labels)
    welch = welch_for(windows.layout, SEGMENT_S)

    spectra = []
    for label in labels:
        samples = _sampled_rows(np.flatnonzero(windows.labels == label), subjects, windows_per_class)
        density = welch(torch.from_numpy(windows.x[np.concatenate(samples)])).numpy()  # (rows, channels, bins)
        # A median is not dragged down by a flat channel, or up by a noisy one.
        decibels = 10 * np.log10(np.maximum(np.median(density[..., 1:], axis=1), MIN_DENSITY))  # (rows, bins)
        ends = np.cumsum([len(rows) for rows in samples])
        by_subject = [np.median(own, axis=0) for own in np.split(decibels, ends[:-1])]
        spectra.append(ClassSpectrum(label, len(samples), np.quantile(by_subject, [0.25, 0.5, 0.75], axis=0)))
    hz = np.arange(1, welch.nperseg // 2 + 1) * welch.sfreq / welch.nperseg
    return hz, spectra, unit


def _sampled_rows(rows: np.ndarray, subjects: np.ndarray, max_windows: int) -> list[np.ndarray]:
    """Return some of one class's `rows` for each of some of its subjects, about `max_windows` in all at most."""
    subject_of_row = subjects[rows]
    chosen = _evenly(np.unique(subject_of_row), int(np.clip(max_windows, MIN_SUBJECTS, MAX_SUBJECTS)))
    per_subject = int(np.clip(max_windows // len(chosen), 1, MAX_WINDOWS_PER_SUBJECT))
    return [_evenly(rows[subject_of_row == subject], per_subject) for subject in chosen]


def _evenly(values: np.ndarray, max_count: int) -> np.ndarray:
    """Return the middle value of each of at most `max_count` equal parts of `values`."""
    count = min(max_count, len(values))
    return values[((np.arange(count) + 0.5) * len(values) / count).astype(int)]


def draw_spectra(windows: WindowSet, lines: Sequence[LineBands] = ()) -> Spectra:
    """Lay out the classes' spectra, with a bar below them for each band that one of a card's `lines` reads."""
    hz, spectra, unit = class_spectra(windows)
    band_tops = [high for _, bands in lines for _, high in bands]
    top_hz = min(windows.sfreq / 2, max([TOP_HZ, 2 * hz[0], *band_tops]))
    shown = hz <= top_hz
    high_db = 10 * math.ceil(max(spectrum.quartiles[:, shown].max() for spectrum in spectra) / 10)
    low_db = 10 * math.floor(min(spectrum.quartiles[:, shown].min() for spectrum in spectra) / 10)
    low_db = int(np.clip(low_db, high_db - MAX_RANGE_DB, high_db - 10))

    x = _x_of(hz[shown], top_hz)
    curves = []
    for spectrum in spectra:
        lower, median, upper = np.interp(spectrum.quartiles[:, shown], (low_db, high_db), (BOTTOM, TOP))
        outline = svg_path(np.concatenate([x, x[::-1]]), np.concatenate([upper, lower[::-1]])) + "z"
        legend = f"{windows.classes[spectrum.label]} ({counted(spectrum.n_units, unit)})"
        curves.append(Curve(legend, to_hex(class_colour(spectrum.label)), svg_path(x, median), outline))
    plots = [curves[first : first + MAX_CLASSES_IN_PLOT] for first in range(0, len(curves), MAX_CLASSES_IN_PLOT)]

    bars_top = BOTTOM + 22
    grid, labels = _axes(top_hz, low_db, high_db, bars_top, BAND_ROW_HEIGHT * len(lines))
    bars = ""
    bottom = bars_top
    for number, bands in lines:
        bottom += BAND_ROW_HEIGHT
        labels.append(Label(LEFT - 6, bottom - 3, f"line {number}", "end"))
        for left, right in _x_of(np.array(bands), top_hz).tolist():
            bars += f"M{left} {bottom - 11}H{right}v8H{left}z"
    return Spectra(_caption(windows, unit, bool(lines)), plots, grid, labels, bars, bottom + 2)


def _x_of(hz: np.ndarray, top_hz: float) -> np.ndarray:
    return np.interp(hz, (0, top_hz), (LEFT, RIGHT)).round(1)


def _axes(top_hz: float, low_db: int, high_db: int, bars_top: int, bars_height: int) -> tuple[str, list[Label]]:
    """Return the SVG path of the grid, which goes on behind the bands' bars, and the labels of both axes."""
    step_hz = 5 * math.ceil(top_hz / 60)
    ticks_hz = np.arange(0, top_hz + 1e-6, step_hz)
    labels = [Label(LEFT - 14, BOTTOM + 16, "Hz", "end"), Label(0, TOP - 11, "dB re 1 µV²/Hz", "start")]
    grid = ""
    for hz, x in zip(ticks_hz.tolist(), _x_of(ticks_hz, top_hz).tolist(), strict=True):
        grid += f"M{x} {TOP}V{BOTTOM}M{x} {bars_top}v{bars_height}"
        labels.append(Label(x, BOTTOM + 16, f"{hz:g}"))
    for decibels in range(low_db, high_db + 1, 10):
        y = round(float(np.interp(decibels, (low_db, high_db), (BOTTOM, TOP))), 1)
        grid += f"M{LEFT} {y}H{RIGHT}"
        # Lower values are drawn on the axis.
        text = f"≤ {decibels}" if decibels == high_db - MAX_RANGE_DB else str(decibels)
        labels.append(Label(LEFT - 6, y + 4, text.replace("-", "−"), "end"))
    return grid, labels


def _caption(windows: WindowSet, unit: str, has_bands: bool) -> str:
    segment_s = welch_for(windows.layout, SEGMENT_S).nperseg / windows.sfreq
    text = (
        f"Welch's density after preprocessing, from Hann segments of {segment_s:.3g} s, as the median over the "
        f"channels. A curve is the median over a class's {unit}s, at most {MAX_SUBJECTS} of them, and the shading "
        "holds their middle half."
    )
    if unit != "window":
        text += f" Each {unit} counts with the median of up to {MAX_WINDOWS_PER_SUBJECT} evenly spaced windows."
    if has_bands:
        text += " The bars mark the frequencies that the card's lines read."
    return text
