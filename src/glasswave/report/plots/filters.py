"""Learnable bands and wavelets, before and after training."""

import numpy as np
from matplotlib.figure import Figure
from torch import nn

from glasswave.features.base import hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.sub_bands import passed_bands, sub_bands
from glasswave.features.transforms.dwt.learned import LearnedDWT
from glasswave.report.plots.figures import INK, canvas, styled, wrapped
from glasswave.report.plots.panels import panel_grid

BEFORE_COLOUR = "0.75"


@styled()
def filter_figures(features: nn.Module) -> dict[str, tuple[str, Figure]]:
    """Return a caption and a figure for each kind of filter that `features` has learned: "bands" or "wavelet"."""
    figures = {}
    for module in features.modules():
        if isinstance(module, Bands) and isinstance(module.shift, nn.Parameter):
            figures["bands"] = ("The bands as given, and as learned.", _bands_figure(module))
        elif isinstance(module, LearnedDWT):
            figures["wavelet"] = ("What each sub-band passes, before and after learning.", _wavelet_figure(module))
    return figures


def _bands_figure(bands: Bands) -> Figure:
    """Draw a row for each band, with its learned range on top of the range that it was given."""
    figure, axes = canvas(7, 0.9 + 0.36 * len(bands.names))
    rows = np.arange(len(bands.names))
    learned = bands.ranges()
    given_low, given_high = np.array(bands.given).T
    learned_low, learned_high = np.array([band for _, band in learned]).T
    axes.barh(rows, given_high - given_low, height=0.75, left=given_low, color=BEFORE_COLOUR, label="before")
    axes.barh(rows, learned_high - learned_low, height=0.35, left=learned_low, color=INK, label="after")
    axes.set_yticks(rows, [f"{wrapped(name, 20)}: {hertz(band)}" for name, band in learned])
    max_hz = max(*learned_high, *given_high)
    axes.set(xlabel="Hz", xlim=(0, 1.03 * max_hz), ylim=(len(rows) - 0.5, -0.5))
    axes.legend(loc="upper right", frameon=False)
    return figure


def _wavelet_figure(dwt: LearnedDWT) -> Figure:
    """Draw a panel for each sub-band in use, with the share of the power that it passes at each frequency."""
    hz, before, after = (curve.numpy() for curve in dwt.curves())
    learned_bands = passed_bands(dwt, dwt.sfreq)
    nominal_bands = sub_bands(dwt.sfreq, dwt.level)
    figure, panels = panel_grid(dwt.used)
    for index, axes in enumerate(panels):
        name, learned_band = learned_bands[index]
        _, nominal_band = nominal_bands[index]
        axes.fill_between(hz, before[index], color=BEFORE_COLOUR, linewidth=0, label="before")
        axes.plot(hz, after[index], color=INK, linewidth=1.2, label="after")
        max_hz = min(hz[-1], max(3 * nominal_band[1], 1.1 * learned_band[1]))
        axes.set(xlabel="Hz", ylabel="share of power", xlim=(0, max_hz), ylim=(0, 1.05))
        axes.set_title(f"{name}: {hertz(learned_band)}", fontsize=8.5)
    panels[0].legend(frameon=False)
    return figure
