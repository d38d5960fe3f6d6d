"""The EEG of one window, with the channels, times and bands that its rules read marked on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from glasswave.evaluation.timeline import WindowAnswers
from glasswave.features.base import Layout
from glasswave.models.head import Description
from glasswave.report.kinds.base import Finding
from glasswave.report.plots.figures import class_colour, styled, wrapped
from glasswave.report.text import numbers

# The first findings are marked, one in each of these colours.
FINDING_COLOURS = ("#d1495b", "#00798c", "#c98a00", "#6a4c93")


@styled()
def trace_figure(
    x: np.ndarray,
    layout: Layout,
    row: int,
    labelled: WindowAnswers,
    classes: list[str],
    findings: list[Finding],
    title: str,
) -> Figure:
    """Draw the figure of `glasswave explain`: the recording's timeline, one window's EEG, and the findings in words.

    Args:
        x: The window in µV, `(channels, samples)`.
        layout: The window's channels and sampling rate.
        row: The window's index in `labelled`.
        labelled: The model's answers along the whole recording.
        classes: The names of the classes.
        findings: The reasons for the answer, the strongest first.
        title: The title above the EEG.
    """
    with_measurements = [finding for finding in findings if finding.measurements]
    notes = []
    marked_features: list[tuple[Description, str]] = []
    for finding, colour in zip(with_measurements, FINDING_COLOURS, strict=False):
        notes += [(f"{finding.name}: {words}", colour) for _, words in finding.measurements]
        # The strongest finding is drawn last, so that it lies on top.
        marked_features = [(column, colour) for column, _ in finding.measurements] + marked_features

    heights = [0.35, min(24, 2 + 0.35 * len(x)), 0.3 + 0.2 * len(notes)]
    figure = Figure((12, sum(heights) + 1.3), layout="constrained")
    timeline_axes, eeg_axes, notes_axes = figure.subplots(3, height_ratios=heights)
    _draw_timeline(timeline_axes, labelled, classes, row)
    _draw_eeg(eeg_axes, x, layout, labelled.start_s[row], marked_features)
    eeg_axes.set_title(wrapped(title, 130), loc="left")
    for number, (text, colour) in enumerate(notes):
        notes_axes.text(0, 1 - number / len(notes), text, color=colour, va="top")
    notes_axes.axis("off")
    return figure


def band_limited(signal: np.ndarray, band: list[float] | None, sfreq: float) -> np.ndarray:
    """Return a 1-D signal with every frequency outside `band`, in Hz, set to zero. No band keeps them all."""
    low, high = band or (0, sfreq)
    hz = np.fft.rfftfreq(len(signal), 1 / sfreq)
    in_band = (hz >= low) & (hz <= high)
    return np.fft.irfft(np.fft.rfft(signal) * in_band, len(signal))


def _draw_timeline(axes: Axes, labelled: WindowAnswers, classes: list[str], row: int) -> None:
    """Draw the answers along the whole recording, with a frame around window `row`."""
    bars_of_class: list[list[tuple[float, float]]] = [[] for _ in classes]
    for onset_s, duration_s, label, _ in labelled.events():
        bars_of_class[label].append((onset_s, duration_s))
    for label, bars in enumerate(bars_of_class):
        axes.broken_barh(bars, (0, 1), color=class_colour(label))
    axes.bar(labelled.start_s[row], 1, labelled.window_s, align="edge", fill=False, edgecolor="black", linewidth=2)

    present = [label for label, bars in enumerate(bars_of_class) if bars]
    handles = [Patch(color=class_colour(label)) for label in present]
    # Without the space, matplotlib would leave out a class whose name starts with "_".
    names = [f" {classes[label]}" for label in present]
    axes.legend(handles, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=8, frameon=False)
    axes.set(yticks=[], xlim=(0, labelled.start_s[-1] + labelled.window_s))
    axes.set_title("The whole recording (s)", loc="left")


def _draw_eeg(
    axes: Axes, x: np.ndarray, layout: Layout, start_s: float, marked_features: list[tuple[Description, str]]
) -> None:
    """Draw the channels in grey, and on them in colour what each marked feature reads: its band, in its time span."""
    x = x - x.mean(1, keepdims=True)
    time = start_s + np.arange(x.shape[1]) / layout.sfreq
    spacing_uv = 2 * float(np.quantile(np.abs(x), 0.999))
    baselines = -spacing_uv * np.arange(len(x))
    axes.plot(time, x.T + baselines, color="0.6", linewidth=0.6)

    elapsed_s = time - time[0]
    for column, colour in marked_features:
        first_s, last_s = column["span_s"] or (0, np.inf)
        in_span = (elapsed_s >= first_s) & (elapsed_s <= last_s)
        for name in column["channels"]:
            channel = layout.channels.index(name)
            filtered = band_limited(x[channel], column["band_hz"], layout.sfreq)
            axes.plot(time[in_span], filtered[in_span] - channel * spacing_uv, color=colour, linewidth=0.9, alpha=0.85)

    axes.set_yticks(baselines, layout.channels)
    axes.set(xlim=(time[0], time[-1]), xlabel="seconds; in colour, the band and channels that each rule or line reads")
    axes.set_ylabel(f"{numbers.figure(spacing_uv)} µV between baselines")
