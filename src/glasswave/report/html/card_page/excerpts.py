"""A training window from a line's lowest band and one from its highest, drawn to the same scale."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from glasswave.data.windows import WindowSet
from glasswave.features.base import hertz
from glasswave.report.html.card_page.marks import shortened
from glasswave.report.html.card_page.strips import Excerpt, strip
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.sheet import Line
from glasswave.report.plots.scalp import channel_shares
from glasswave.report.plots.trace import band_limited
from glasswave.report.text.numbers import figure

MAX_CHANNELS = 4
SMOOTHING_S = 0.1


def typical(line: Line, values: np.ndarray, labels: np.ndarray) -> dict[int, int]:
    """For the lowest and the highest band that are not empty: the median of the class that is most often there."""
    bands, chosen = np.searchsorted(line.cuts, values, side="left"), {}
    for band in (int(bands.min()), int(bands.max())):
        shares = np.bincount(labels, bands == band) / np.maximum(1, np.bincount(labels))
        members = np.flatnonzero((bands == band) & (labels == shares.argmax()))
        chosen[band] = int(members[values[members].argsort(kind="stable")[len(members) // 2]])
    return chosen


def _shown(line: Line) -> list[str]:
    """A component's strongest channels; of a region's, a few from its first to its last."""
    shares = channel_shares(line.column)
    if line.column["loadings"]:
        return sorted(shares, key=lambda name: -shares[name])[:MAX_CHANNELS]
    return [list(shares)[n] for n in np.linspace(0, len(shares) - 1, min(len(shares), MAX_CHANNELS)).astype(int)]


def excerpts(line: Line, values: np.ndarray, rows: np.ndarray, windows: WindowSet) -> list[Excerpt]:
    """`values` are the line's measure in the windows `rows`."""
    chosen, names, band_hz = typical(line, values, windows.labels[rows]), _shown(line), line.column["band_hz"]
    x = windows.x[rows[list(chosen.values())]][:, [windows.channels.index(name) for name in names]].astype(float)
    x -= x.mean(2, keepdims=True)
    labels = [shortened(name, 10) for name in names]
    panels = [(x, labels)]
    # A band that starts near 0 Hz and reaches far up would only repeat the signal.
    if band_hz and (band_hz[0] > 2 or band_hz[1] < 20):
        middle = len(names) // 2
        part = np.array([[band_limited(window[middle], band_hz, windows.sfreq)] for window in x])
        panels.append((part, [f"{labels[middle]}\n{hertz(band_hz)}"]))
    elif line.column["measure"] == "left minus right" and len(names) == len(line.column["channels"]) == 2:
        # The difference is far smaller than the waves that both channels share.
        part = uniform_filter1d(x[:, :1] - x[:, 1:], max(1, round(SMOOTHING_S * windows.sfreq)))
        panels.append((part, ["difference,\nsmoothed"]))
    read = len(line.column["channels"])
    some = f"; showing {len(names)} of {read} channels" * (read > len(names))
    pieces = []
    for number, (band, place) in enumerate(chosen.items()):
        row, rank = rows[place], {0: "Lowest band", len(line.cuts): "Highest band"}.get(band, "Band")
        value = f"{wording.measured(line, float(values[place]))} {line.column['unit']}".strip()
        heading = f"{rank} ({wording.band_name(line, band)}): {value}"
        start, label = windows.start_s[row], windows.classes[windows.labels[row]]
        source = f"Recording {windows.recordings[row]} at {figure(start, 7)} s, labelled {label}{some}."
        pieces.append(strip(heading, source, panels, number, windows.sfreq, line.column["span_s"]))
    return pieces
