"""The spectrum behind each line or rule that reads a band of frequencies."""

import math
import re
from typing import NamedTuple

import numpy as np
from matplotlib.figure import SubFigure
from scipy.signal import welch

from glasswave.features.base import Layout
from glasswave.features.extractors.clinical_plus.evoked import EVOKED_AMPLITUDE
from glasswave.models.head import Description
from glasswave.report.plots.figures import INK, wrapped

PANELS_IN_A_ROW = 4
MAX_PANELS = 12
ROW_INCHES = 1.9
SEGMENT_S = 2.0
# A ratio has two bands.
BAND_COLOURS = (INK, "#c98a00")
# A spectrum reaches at least this far, where the rate allows.
MIN_TOP_HZ = 45.0
# The lowest density that is drawn, as a share of the highest. Below it lies a filter's stop band.
MIN_DENSITY_SHARE = 1e-7


class Reading(NamedTuple):
    """A feature's description, `column`, with the `name` of the line or rule that reads it, such as "Line 2"."""

    name: str
    column: Description


def spectral(readings: list[Reading]) -> list[Reading]:
    """Return the readings that get a spectrum: the first that have a band, other than evoked amplitudes."""
    with_band = [reading for reading in readings if reading.column["band_hz"]]
    return [reading for reading in with_band if reading.column.get("measure") != EVOKED_AMPLITUDE][:MAX_PANELS]


def bands_of(column: Description) -> list[tuple[float, float]]:
    """Return the band that a feature reads, in Hz, or the two of a ratio, which only its name tells apart."""
    named = re.findall(r"([\d.]+)–([\d.]+) Hz", column["name"]) if column["measure"] == "ratio" else []
    return [(float(low), float(high)) for low, high in named or [column["band_hz"]]]


def spectra_height(n_panels: int) -> float:
    """Return the inches that so many spectra need."""
    return 0.3 + ROW_INCHES * math.ceil(n_panels / PANELS_IN_A_ROW)


def median_density(windows: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and the median over `(windows, channels, samples)` of the channels' mean Welch density."""
    segment = min(windows.shape[2], round(SEGMENT_S * sfreq))
    hz, density = welch(windows, sfreq, nperseg=segment)
    return hz, np.median(density.mean(1), axis=0)


def draw_spectra(figure: SubFigure, windows: np.ndarray, layout: Layout, readings: list[Reading]) -> None:
    """Draw for each reading the spectrum of its channels in `(windows, channels, samples)`, with its band shaded."""
    n_rows = math.ceil(len(readings) / PANELS_IN_A_ROW)
    top_hz = max(MIN_TOP_HZ, *(1.1 * reading.column["band_hz"][1] for reading in readings))
    top_hz = min(top_hz, layout.sfreq / 2)
    for position, (name, column) in enumerate(readings):
        axes = figure.add_subplot(n_rows, PANELS_IN_A_ROW, position + 1)
        channels = [layout.channels.index(channel) for channel in column["channels"] or layout.channels]
        hz, density = median_density(windows[:, channels], layout.sfreq)
        shown = (hz > 0) & (hz <= top_hz)
        floor = MIN_DENSITY_SHARE * density.max()
        for (low, high), colour in zip(bands_of(column), BAND_COLOURS, strict=False):
            axes.axvspan(low, high, color=colour, alpha=0.2, linewidth=0)
        axes.semilogy(hz[shown], np.maximum(density[shown], floor), color="black", linewidth=0.9)
        axes.set(xlim=(0, top_hz), xlabel="Hz")
        axes.minorticks_off()
        # The default labels of a logarithmic axis are formulas, which the style does not typeset.
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_title(wrapped(f"{name}: {column['name']}", 42), loc="left", fontsize=8)
        if position % PANELS_IN_A_ROW == 0:
            axes.set_ylabel("µV²/Hz")
