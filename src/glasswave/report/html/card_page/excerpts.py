"""Example EEG for a line: a training window from its lowest bin and one from its highest, on the same scale."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from glasswave.data.windows import WindowSet
from glasswave.features.base import hertz
from glasswave.report.html.card_page.line_values import Alone
from glasswave.report.html.card_page.marks import shortened
from glasswave.report.html.card_page.response_panels import response_panel
from glasswave.report.html.card_page.strips import Excerpt, Panel, draw_excerpt
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.sheet import Line
from glasswave.report.plots.scalp import channel_shares
from glasswave.report.plots.trace import band_limited
from glasswave.report.text.numbers import figure

MAX_CHANNELS = 4
SMOOTHING_S = 0.1


def excerpts(
    line: Line, values: np.ndarray, rows: np.ndarray, windows: WindowSet, alone: Alone | None = None
) -> list[Excerpt]:
    """Choose and draw the example windows of one line.

    Args:
        line: The line to illustrate.
        values: The line's measure in the windows `rows`, `(rows,)`.
        rows: The indices in `windows` to choose from.
        windows: The training windows.
        alone: For a line with context, the measure behind it.
    """
    examples = _typical_windows(line, values, windows.labels[rows])
    channels = _shown_channels(line)
    channel_indices = [windows.channels.index(name) for name in channels]
    example_rows = rows[list(examples.values())]
    x = windows.x[example_rows][:, channel_indices].astype(float)  # (examples, channels, samples)
    x -= x.mean(2, keepdims=True)
    panels = _panels(line, x, channels, windows.sfreq)
    read_indices = [windows.channels.index(name) for name in line.column["channels"]]
    if response := response_panel(line.column, windows.x[example_rows][:, read_indices].astype(float), windows.sfreq):
        panels = [panels[0], response]

    drawn = []
    for example, (bin_index, position) in enumerate(examples.items()):
        heading = _heading(line, bin_index, float(values[position]))
        source = _source(line, windows, rows[position], len(channels))
        if alone:
            source += f" {_own_value(line, float(values[position]), alone, position)}"
        drawn.append(draw_excerpt(heading, source, panels, example, windows.sfreq, line.column["span_s"]))
    return drawn


def _typical_windows(line: Line, values: np.ndarray, labels: np.ndarray) -> dict[int, int]:
    """Return a typical window, as its position in `values`, for the lowest and the highest bin that are not empty.

    A bin's typical window has the median value among those of the class that falls into the bin most often.
    """
    bins = np.searchsorted(line.cuts, values, side="left")
    class_sizes = np.maximum(1, np.bincount(labels))
    typical = {}
    for bin_index in (int(bins.min()), int(bins.max())):
        in_bin = bins == bin_index
        share_in_bin = np.bincount(labels, weights=in_bin) / class_sizes  # (classes,)
        members = np.flatnonzero(in_bin & (labels == share_in_bin.argmax()))
        by_value = members[values[members].argsort(kind="stable")]
        typical[bin_index] = int(by_value[len(members) // 2])
    return typical


def _shown_channels(line: Line) -> list[str]:
    """Return the channels to draw: a principal component's strongest, or a few spread evenly over a region's."""
    shares = channel_shares(line.column)
    names = list(shares)
    if line.column["loadings"]:
        return sorted(names, key=lambda name: -shares[name])[:MAX_CHANNELS]
    spread = np.linspace(0, len(names) - 1, min(len(names), MAX_CHANNELS)).astype(int)
    return [names[index] for index in spread]


def _panels(line: Line, x: np.ndarray, channels: list[str], sfreq: float) -> list[Panel]:
    """Return a panel of the EEG and, where that helps, a second with the part of the signal that the line reads.

    `x` is `(examples, channels, samples)`.
    """
    labels = [shortened(name, 10) for name in channels]
    panels = [Panel(x, labels)]
    band_hz = line.column["band_hz"]
    # A band that starts near 0 Hz and reaches far up would only repeat the signal.
    if band_hz and (band_hz[0] > 2 or band_hz[1] < 20):
        middle = len(channels) // 2
        filtered = np.array([band_limited(window[middle], band_hz, sfreq) for window in x])  # (examples, samples)
        panels.append(Panel(filtered[:, None], [f"{labels[middle]}\n{hertz(band_hz)}"]))
    elif line.column["measure"] == "left minus right" and len(channels) == len(line.column["channels"]) == 2:
        # The difference is far smaller than the waves that both channels share.
        difference = x[:, :1] - x[:, 1:]  # (examples, 1, samples)
        smoothing_samples = max(1, round(SMOOTHING_S * sfreq))
        panels.append(Panel(uniform_filter1d(difference, smoothing_samples), ["difference,\nsmoothed"]))
    return panels


def _heading(line: Line, bin_index: int, value: float) -> str:
    """Return an excerpt's heading, such as "Lowest bin (≤ 410): 350 µV/s"."""
    if bin_index == 0:
        which_bin = "Lowest bin"
    elif bin_index == len(line.cuts):
        which_bin = "Highest bin"
    else:
        which_bin = "Bin"
    measured = f"{wording.value_text(line, value)} {line.column['unit']}".strip()
    return f"{which_bin} ({wording.bin_name(line, bin_index)}): {measured}"


def _source(line: Line, windows: WindowSet, row: int, n_shown: int) -> str:
    """Return the sentence that says where window `row` comes from, and whether channels are left out."""
    class_name = windows.classes[windows.labels[row]]
    text = f"Recording {windows.recordings[row]} at {figure(windows.start_s[row], 7)} s, labelled {class_name}"
    n_read = len(line.column["channels"])
    if n_read > n_shown:
        text += f"; showing {n_shown} of {n_read} channels"
    return f"{text}."


def _own_value(line: Line, value: float, alone: Alone, position: int) -> str:
    """Return the sentence that gives what a window measures by itself, and the baseline that made `value` of that."""
    own = float(alone.values[position])
    text = f"This window alone measures {figure(own, 3)} {alone.column.unit}".strip()
    if line.column["context"] == "baseline" and (value or not alone.column.log):
        usual = own / value if alone.column.log else own - value
        text += f", against the usual {figure(usual, 3)}"
    return f"{text}."
