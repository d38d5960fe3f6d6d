"""The EEG of one window, with the channels, times and bands that its rules read marked on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from glasswave.evaluation.timeline import Labelled
from glasswave.features.base import Layout
from glasswave.models.head import Description
from glasswave.report.kinds.base import Finding
from glasswave.report.plots.figures import class_colour, styled, wrapped
from glasswave.report.text.numbers import figure as number

MARKED_FINDINGS = 4
COLOURS = ("#d1495b", "#00798c", "#c98a00", "#6a4c93")


def _timeline(axes: Axes, labelled: Labelled, classes: list[str], row: int) -> None:
    events = list(labelled.events())
    for label in range(len(classes)):
        axes.broken_barh([(t, d) for t, d, k, _ in events if k == label], (0, 1), color=class_colour(label))
    axes.bar(labelled.start_s[row], 1, labelled.window_s, align="edge", fill=False, edgecolor="black", linewidth=2)
    seen = sorted({label for _, _, label, _ in events})
    handles, names = [Patch(color=class_colour(k)) for k in seen], [f" {classes[k]}" for k in seen]
    axes.legend(handles, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=8, frameon=False)
    axes.set(yticks=[], xlim=(0, labelled.start_s[-1] + labelled.window_s))
    axes.set_title("The whole recording (s)", loc="left")


def band_limited(signal: np.ndarray, band: list[float] | None, sfreq: float) -> np.ndarray:
    hz, (low, high) = np.fft.rfftfreq(len(signal), 1 / sfreq), band or (0, sfreq)
    return np.fft.irfft(np.fft.rfft(signal) * ((hz >= low) & (hz <= high)), len(signal))


def _mark(
    axes: Axes, column: Description, x: np.ndarray, layout: Layout, time: np.ndarray, gap: float, colour: str
) -> None:
    """Draw the part of the signal that a feature measures: its channels, in its band, over its time span."""
    first, last = column["span_s"] or (0, np.inf)
    inside = (time - time[0] >= first) & (time - time[0] <= last)
    for channel in map(layout.channels.index, column["channels"]):
        part = band_limited(x[channel], column["band_hz"], layout.sfreq)
        axes.plot(time[inside], part[inside] - channel * gap, color=colour, linewidth=0.9, alpha=0.85)


@styled()
def trace_figure(
    x: np.ndarray, layout: Layout, row: int, labelled: Labelled, classes: list[str], findings: list[Finding], title: str
) -> Figure:
    marked = [finding for finding in findings if finding.measurements][:MARKED_FINDINGS]
    lines = [(f"{f.name}: {words}", c) for f, c in zip(marked, COLOURS, strict=False) for _, words in f.measurements]
    heights = [0.35, min(24, 2 + 0.35 * len(x)), 0.3 + 0.2 * len(lines)]
    figure = Figure((12, sum(heights) + 1.3), layout="constrained")
    top, axes, notes = figure.subplots(3, height_ratios=heights)
    _timeline(top, labelled, classes, row)
    x = x - x.mean(1, keepdims=True)
    time, gap = labelled.start_s[row] + np.arange(x.shape[1]) / layout.sfreq, 2 * float(np.quantile(np.abs(x), 0.999))
    offsets = -gap * np.arange(len(x))
    axes.plot(time, x.T + offsets, color="0.6", linewidth=0.6)
    for finding, colour in reversed(list(zip(marked, COLOURS, strict=False))):
        for column, _ in finding.measurements:
            _mark(axes, column, x, layout, time, gap, colour)
    axes.set_yticks(offsets, layout.channels)
    axes.set(xlim=(time[0], time[-1]), xlabel="seconds; in colour, the band and channels that each rule or line reads")
    axes.set_ylabel(f"{number(gap)} µV between baselines")
    axes.set_title(wrapped(title, 130), loc="left")
    for line, (text, colour) in enumerate(lines):
        notes.text(0, 1 - line / len(lines), text, color=colour, va="top")
    notes.axis("off")
    return figure
