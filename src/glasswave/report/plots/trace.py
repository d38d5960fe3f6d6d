"""The figure of `glasswave explain`: a card's points, one window's EEG, and the spectra behind the answer."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from glasswave.evaluation.timeline import WindowAnswers
from glasswave.features.base import Layout
from glasswave.features.extractors.clinical_plus.evoked import is_less_average
from glasswave.report.kinds.base import Finding
from glasswave.report.plots.figures import INK, class_colour, styled, wrapped
from glasswave.report.plots.line_points import FilledCard, draw_points
from glasswave.report.plots.line_spectra import Reading, draw_spectra, spectra_height, spectral
from glasswave.report.text import numbers

# Of a model that is no card, so many findings are shown.
MAX_FINDINGS = 4


@styled()
def trace_figure(
    x: np.ndarray,
    layout: Layout,
    row: int,
    labelled: WindowAnswers,
    classes: list[str],
    findings: list[Finding],
    title: str,
    card: FilledCard | None = None,
    sample: np.ndarray | None = None,
    remarks: Sequence[str] = (),
) -> Figure:
    """Draw a card's points, the recording's timeline, one window's EEG, and the spectra that the findings read.

    Args:
        x: The window in µV, `(channels, samples)`.
        layout: The window's channels and sampling rate.
        row: The window's index in `labelled`.
        labelled: The model's answers along the whole recording.
        classes: The names of the classes.
        findings: The reasons for the answer, the strongest first. Without a `card`, the first are listed in words.
        title: The title above the EEG.
        card: The card whose points lead the figure, and whose lines take the place of the `findings`.
        sample: `(windows, channels, samples)` from all over the recording, to take the spectra from in place of `x`.
        remarks: Sentences to print below the EEG. Without a `card`, only the first few are.
    """
    notes = []
    readings = []
    if card:
        readings = [Reading(f"Line {number}", line.column) for number, line in enumerate(card.sheet.lines, 1)]
    else:
        for finding in [finding for finding in findings if finding.measurements][:MAX_FINDINGS]:
            notes += [f"{finding.name}: {words}" for _, words in finding.measurements]
            readings += [Reading(finding.name, column) for column, _ in finding.measurements]
    for remark in remarks if card else remarks[:MAX_FINDINGS]:
        notes += wrapped(remark, 160).splitlines()
    with_band = spectral(readings)

    eeg_inches = min(24, 1.7 + 0.3 * len(x))
    heights = {
        "points": card.height() if card and card.sheet.lines else 0,
        "eeg": eeg_inches + 1.7,
        "notes": 0.2 + 0.18 * len(notes) if notes else 0,
        "spectra": spectra_height(len(with_band)) if with_band else 0,
    }
    heights = {name: inches for name, inches in heights.items() if inches}
    figure = Figure((12, sum(heights.values())), layout="constrained")
    subfigures = figure.subfigures(len(heights), squeeze=False, height_ratios=list(heights.values()))
    parts = dict(zip(heights, subfigures[:, 0], strict=True))

    if card and "points" in parts:
        parts["points"].suptitle(wrapped(card.title, 130), x=0.005, ha="left", fontweight="bold")
        draw_points(parts["points"].add_subplot(), card)
    timeline_axes, eeg_axes = parts["eeg"].subplots(2, height_ratios=[0.25, eeg_inches])
    _draw_timeline(timeline_axes, labelled, classes, row)
    _draw_eeg(eeg_axes, x, layout, labelled.start_s[row], readings)
    eeg_axes.set_title(wrapped(title, 130), loc="left")
    if notes:
        parts["notes"].text(0.04, 0.95, "\n".join(notes), va="top", linespacing=1.4)
    if with_band:
        source = (
            "this window"
            if sample is None
            else f"the recording (the median of {numbers.counted(len(sample), 'window')})"
        )
        heading = f"Spectra of {source}, on the channels that are read; the band is shaded"
        parts["spectra"].suptitle(heading, x=0.005, ha="left")
        draw_spectra(parts["spectra"], x[None] if sample is None else sample, layout, with_band)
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
    axes.set_title("Each window's answer along the recording (s)", loc="left")


def _draw_eeg(axes: Axes, x: np.ndarray, layout: Layout, start_s: float, readings: list[Reading]) -> None:
    """Draw the channels with negative up and a scale bar. Beside each stand the lines or rules that single it out."""
    x = x - x.mean(1, keepdims=True)
    time = start_s + np.arange(x.shape[1]) / layout.sfreq
    spacing_uv = 2 * float(np.quantile(np.abs(x), 0.999)) or 1.0
    baselines = spacing_uv * np.arange(len(x))
    axes.plot(time, x.T + baselines, color="black", linewidth=0.6)
    # The axis runs downwards, which puts the first channel at the top, and negative up.
    axes.invert_yaxis()
    axes.set_yticks(baselines, layout.channels)
    axes.set(xlim=(time[0], time[-1]), xlabel="seconds; negative is up")
    axes.spines["left"].set_visible(False)

    readers_of_channel: dict[str, list[str]] = defaultdict(list)
    readers_of_span: dict[tuple[float, float], list[str]] = defaultdict(list)
    for name, column in readings:
        if column["span_s"]:
            readers_of_span[tuple(column["span_s"])].append(name)
        if is_less_average(column.get("measure", ""), column["name"]):
            readers_of_channel[column["channels"][0]].append(name)
        elif len(column["channels"]) < len(x):
            for channel in column["channels"]:
                readers_of_channel[channel].append(name)
    for (first_s, last_s), names in readers_of_span.items():
        axes.axvspan(start_s + first_s, start_s + last_s, color=INK, alpha=0.08, linewidth=0)
        place = (start_s + first_s, 1)
        axes.annotate(_joined(names), place, xycoords=axes.get_xaxis_transform(), va="top", color=INK, fontsize=8)
    # Across in shares of the axes' width, and down in µV.
    margin = axes.get_yaxis_transform()
    for channel, names in readers_of_channel.items():
        baseline = baselines[layout.channels.index(channel)]
        axes.text(1.06, baseline, _joined(names), transform=margin, va="center", color=INK, fontsize=8)

    bar_uv = _round_down(spacing_uv if len(x) > 1 else spacing_uv / 2)
    bar_ends = baselines[-1] + np.array([-0.5, 0.5]) * bar_uv
    axes.plot([1.006, 1.006], bar_ends, transform=margin, color="black", solid_capstyle="butt", clip_on=False)
    axes.text(1.01, baselines[-1], numbers.quantity(bar_uv, "µV"), transform=margin, va="center", fontsize=8)


def _joined(names: list[str]) -> str:
    """Return names such as "Line 1" and "Line 3" as "Line 1, 3"."""
    first, *others = dict.fromkeys(names)
    prefix = first.rpartition(" ")[0] + " "
    return ", ".join([first, *(name.removeprefix(prefix) for name in others)])


def _round_down(value: float) -> float:
    """Return the largest of 1, 2 and 5 times a power of ten that is no larger than `value`."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(max(step for step in (1, 2, 5) if step == 1 or step * power <= value) * power)
