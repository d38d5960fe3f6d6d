"""EEG traces with a time grid and scale bars."""

import math
from typing import NamedTuple

import numpy as np

from glasswave.report.html.card_page.marks import Label, path
from glasswave.report.text.numbers import figure

# Longer windows get the page's whole width, one above the other.
SIDE_BY_SIDE_S = 6
LEFT, RIGHT, BOTTOM = 72, 58, 18


class Trace(NamedTuple):
    """A `part` is what the measure reads of the signal: its band, or a difference."""

    path: str
    part: bool


class Excerpt(NamedTuple):
    heading: str
    source: str
    stacked: bool
    width: int
    height: int
    traces: list[Trace]
    notes: list[Label]
    grid: str
    bars: str
    span: tuple[float, float] | None


def _round_below(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= size)


def _thinned(signal: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Sample numbers and values. Each column keeps its extremes, so that no spike is lost."""
    if (step := -(-len(signal) // columns)) < 3:
        return np.arange(len(signal)), signal
    blocks = np.pad(signal, (0, -len(signal) % step), "edge").reshape(-1, step)
    kept = np.unique(np.column_stack([blocks.argmin(1), blocks.argmax(1)]) + step * np.arange(len(blocks))[:, None])
    return kept, signal[kept]


def strip(
    heading: str,
    source: str,
    panels: list[tuple[np.ndarray, list[str]]],
    number: int,
    sfreq: float,
    span_s: list[float] | None,
) -> Excerpt:
    """Window `number` of each panel's `(windows, traces, samples)`. All windows of a panel set its scale."""
    seconds = panels[0][0].shape[2] / sfreq
    width = 1080 if (stacked := seconds > SIDE_BY_SIDE_S) else 530
    speed, traces, notes, bars, top = (width - LEFT - RIGHT) / seconds, [], [], "", 0
    for part, (signals, labels) in enumerate(panels):
        gap = 48 if part or len(labels) > 1 else 72
        gain = gap / 2 / max(float(np.abs(signals).max()), 1e-9)
        for signal, label in zip(signals[number], labels, strict=True):
            samples, heights = _thinned(signal, width - LEFT - RIGHT)
            traces.append(Trace(path(LEFT + speed * samples / sfreq, top + gap / 2 - gain * heights), bool(part)))
            words = label.split("\n")
            notes += [
                Label(LEFT - 5, top + gap / 2 + 10 + 12 * n - 6 * len(words), w, "end") for n, w in enumerate(words)
            ]
            top += gap
        size = _round_below(0.9 * gap / gain)
        bars += f"M{width - RIGHT + 6} {top - (gap + size * gain) / 2:.1f}v{size * gain:.1f}"
        notes.append(Label(width - RIGHT + 10, top - gap / 2 + 4, f"{figure(size)} µV", "start"))
    step = _round_below(seconds / (10 if stacked else 3))
    ticks = {round(LEFT + speed * time, 1): time for time in np.arange(0, seconds * 1.0001, step).tolist()}
    notes += [Label(x, top + 13, f"{time:g} s") for x, time in ticks.items()]
    span = (round(LEFT + speed * span_s[0], 1), round(speed * (span_s[1] - span_s[0]), 1)) if span_s else None
    grid = "".join(f"M{x} 0V{top}" for x in ticks)
    return Excerpt(heading, source, stacked, width, top + BOTTOM, traces, notes, grid, bars, span)
