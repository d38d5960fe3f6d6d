"""EEG traces, negative up, with a time grid and scale bars, as coordinates for SVG."""

import math
from typing import NamedTuple

import numpy as np

from glasswave.report.html.card_page.marks import Label, svg_path
from glasswave.report.text.numbers import figure

# Longer windows get the page's whole width, one above the other.
MAX_SIDE_BY_SIDE_S = 6
# In SVG units. The margins hold the channels' names, the scale bars and the times.
FULL_WIDTH = 1080
HALF_WIDTH = 530
LEFT_MARGIN = 72
RIGHT_MARGIN = 58
BOTTOM_MARGIN = 18
TRACE_HEIGHT = 48
SINGLE_TRACE_HEIGHT = 72


class Panel(NamedTuple):
    """Traces that share a scale. `signals` is `(examples, traces, samples)` in µV, with a label for each trace."""

    signals: np.ndarray
    labels: list[str]


class Trace(NamedTuple):
    """A trace's SVG path. A `derived` trace is what the measure reads of the EEG: one band, or a difference."""

    path: str
    derived: bool


class Excerpt(NamedTuple):
    """The coordinates for the macro `excerpt` in `drawings.html`.

    Attributes:
        heading: The caption's first part, which names the bin.
        source: The caption's second part, which names the recording.
        stacked: Whether the excerpt takes the page's whole width.
        width: The drawing's width.
        height: The drawing's height.
        traces: The signals, from the top down.
        notes: The labels of the traces, the scale bars and the times.
        grid: The SVG path of the time grid.
        scale_bars: The SVG path of the scale bars, one for each panel.
        span: The x and the width of the shaded span of time, if the line reads only part of the window.
    """

    heading: str
    source: str
    stacked: bool
    width: int
    height: int
    traces: list[Trace]
    notes: list[Label]
    grid: str
    scale_bars: str
    span: tuple[float, float] | None


def draw_excerpt(
    heading: str, source: str, panels: list[Panel], example: int, sfreq: float, span_s: list[float] | None
) -> Excerpt:
    """Lay out one example window, with its panels one below the other.

    Args:
        heading: The caption's first part.
        source: The caption's second part.
        panels: The EEG, and then any signals derived from it. All examples of a panel together set its scale.
        example: Which of the panels' examples to draw.
        sfreq: The sampling rate in Hz.
        span_s: The start and the end of the time to shade, if any.
    """
    duration_s = panels[0].signals.shape[2] / sfreq
    stacked = duration_s > MAX_SIDE_BY_SIDE_S
    width = FULL_WIDTH if stacked else HALF_WIDTH
    trace_width = width - LEFT_MARGIN - RIGHT_MARGIN
    x_per_second = trace_width / duration_s

    traces = []
    notes = []
    scale_bars = ""
    bottom = 0  # Of all that is drawn so far.
    for panel_index, panel in enumerate(panels):
        derived = panel_index > 0
        trace_height = TRACE_HEIGHT if derived or len(panel.labels) > 1 else SINGLE_TRACE_HEIGHT
        peak_uv = max(float(np.abs(panel.signals).max()), 1e-9)
        y_per_uv = trace_height / 2 / peak_uv
        for signal, label in zip(panel.signals[example], panel.labels, strict=True):
            baseline = bottom + trace_height / 2
            samples, amplitudes = _thinned(signal, trace_width)
            x = LEFT_MARGIN + x_per_second * samples / sfreq
            y = baseline + y_per_uv * amplitudes  # Negative is up, as clinicians read EEG.
            traces.append(Trace(svg_path(x, y), derived))
            notes += _trace_labels(label, baseline)
            bottom += trace_height
        bar, bar_labels = _scale_bar(width - RIGHT_MARGIN, bottom, trace_height, y_per_uv)
        scale_bars += bar
        notes += bar_labels

    grid, time_labels = _time_grid(duration_s, 10 if stacked else 3, x_per_second, bottom)
    notes += time_labels
    span = None
    if span_s:
        start_s, end_s = span_s
        span_x = round(LEFT_MARGIN + x_per_second * start_s, 1)
        span_width = round(x_per_second * (end_s - start_s), 1)
        span = (span_x, span_width)
    return Excerpt(heading, source, stacked, width, bottom + BOTTOM_MARGIN, traces, notes, grid, scale_bars, span)


def _thinned(signal: np.ndarray, n_pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices and values of the samples to draw. Each pixel keeps its extremes, so no spike is lost."""
    samples_per_pixel = math.ceil(len(signal) / n_pixels)
    if samples_per_pixel < 3:
        return np.arange(len(signal)), signal
    padded = np.pad(signal, (0, -len(signal) % samples_per_pixel), "edge")
    blocks = padded.reshape(-1, samples_per_pixel)  # (pixels, samples_per_pixel)
    extremes = np.column_stack([blocks.argmin(1), blocks.argmax(1)])  # (pixels, 2)
    block_starts = samples_per_pixel * np.arange(len(blocks))
    kept = np.unique(extremes + block_starts[:, None])
    return kept, signal[kept]


def _trace_labels(text: str, baseline: float) -> list[Label]:
    """Return a label for each row of `text`, left of a trace and centred on its baseline."""
    rows = text.split("\n")
    first_y = baseline + 10 - 6 * len(rows)
    return [Label(LEFT_MARGIN - 5, first_y + 12 * number, row, "end") for number, row in enumerate(rows)]


def _scale_bar(right: int, bottom: int, trace_height: int, y_per_uv: float) -> tuple[str, list[Label]]:
    """Return the SVG path and the labels of a scale bar, beside the trace that ends at `right` and `bottom`."""
    size_uv = _round_down(0.9 * trace_height / y_per_uv)
    length = size_uv * y_per_uv
    top = bottom - (trace_height + length) / 2
    middle = bottom - trace_height / 2
    labels = [
        Label(right + 10, middle - 8, "−", "start"),
        Label(right + 10, middle + 4, f"{figure(size_uv)} µV", "start"),
        Label(right + 10, middle + 16, "+", "start"),
    ]
    return f"M{right + 6} {top:.1f}v{length:.1f}", labels


def _time_grid(duration_s: float, min_steps: int, x_per_second: float, bottom: int) -> tuple[str, list[Label]]:
    """Return the SVG path of vertical lines at round times, and their labels."""
    step_s = _round_down(duration_s / min_steps)
    times = np.arange(0, duration_s * 1.0001, step_s).tolist()  # The factor keeps a line at the very end.
    labels = [Label(round(LEFT_MARGIN + x_per_second * time, 1), bottom + 13, f"{time:g} s") for time in times]
    grid = "".join(f"M{label.x} 0V{bottom}" for label in labels)
    return grid, labels


def _round_down(size: float) -> float:
    """Round a positive `size` down to 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(size))
    for step in (5, 2):
        if step * decade <= size:
            return step * decade
    return decade
