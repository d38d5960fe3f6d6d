"""Learned bands and wavelets, before and after."""

import numpy as np
from matplotlib.figure import Figure
from torch import nn

from glasswave.features.base import hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.sub_bands import passed_bands, sub_bands
from glasswave.features.transforms.dwt.learned import LearnedDWT
from glasswave.report.plots.figures import INK, canvas, styled, wrapped
from glasswave.report.plots.panels import panel_grid

BEFORE = "0.75"


def _bands_figure(bands: Bands) -> Figure:
    figure, axes = canvas(7, 0.9 + 0.36 * len(bands.names))
    rows, learned = np.arange(len(bands.names)), bands.ranges()
    (given_low, given_high), (low, high) = np.array(bands.given).T, np.array([band for _, band in learned]).T
    axes.barh(rows, given_high - given_low, 0.75, given_low, color=BEFORE, label="before")
    axes.barh(rows, high - low, 0.35, low, color=INK, label="after")
    axes.set_yticks(rows, [f"{wrapped(name, 20)}: {hertz(band)}" for name, band in learned])
    axes.set(xlabel="Hz", xlim=(0, 1.03 * max(*high, *given_high)), ylim=(len(rows) - 0.5, -0.5))
    axes.legend(loc="upper right", frameon=False)
    return figure


def _wavelet_figure(dwt: LearnedDWT) -> Figure:
    hz, before, after = (part.numpy() for part in dwt.curves())
    figure, panels = panel_grid(dwt.used)
    bands = zip(passed_bands(dwt, dwt.sfreq), sub_bands(dwt.sfreq, dwt.level), strict=True)
    for axes, ((name, band), (_, nominal)), old, new in zip(panels, bands, before, after, strict=False):
        axes.fill_between(hz, old, color=BEFORE, linewidth=0, label="before")
        axes.plot(hz, new, color=INK, linewidth=1.2, label="after")
        top = min(hz[-1], max(3 * nominal[1], 1.1 * band[1]))
        axes.set(xlabel="Hz", ylabel="share of power", xlim=(0, top), ylim=(0, 1.05))
        axes.set_title(f"{name}: {hertz(band)}", fontsize=8.5)
    panels[0].legend(frameon=False)
    return figure


@styled()
def filter_figures(features: nn.Module) -> dict[str, tuple[str, Figure]]:
    """A caption and a figure for each kind of filter that has been learned."""
    figures = {}
    for module in features.modules():
        if isinstance(module, Bands) and isinstance(module.shift, nn.Parameter):
            figures["bands"] = "The bands as given, and as learned.", _bands_figure(module)
        elif isinstance(module, LearnedDWT):
            figures["wavelet"] = "What each sub-band passes, before and after learning.", _wavelet_figure(module)
    return figures
