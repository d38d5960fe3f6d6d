"""Grids of small plots, and axes that show a feature in its physical unit."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from glasswave.models.head import Description
from glasswave.report.plots.figures import wrapped

MAX_PANELS = 12


def panel_grid(count: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` panels, three to a row, and those panels."""
    columns = min(3, count)
    rows = math.ceil(count / columns)
    figure = Figure((3.2 * columns, 2.1 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def on_scale(value: float, scale: str) -> float:
    """Return a physical value on the scale on which a model reads it: its logarithm if `scale` is "log10"."""
    return float(np.log10(value)) if scale == "log10" else value


def plain_log_ticks(axes: Axes, label_minor_ticks: bool) -> None:
    """Label a logarithmic x axis with plain numbers. An axis of under a decade needs its minor ticks labelled too."""
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(StrMethodFormatter("{x:g}") if label_minor_ticks else NullFormatter())


def feature_axis(axes: Axes, feature: Description, grid: np.ndarray, scale: str) -> np.ndarray:
    """Set up the x axis for a feature, and return `grid`, which is on the model's `scale`, in physical units."""
    label = f"{feature['name']} ({feature['unit']})" if feature["unit"] else feature["name"]
    axes.set_xlabel(wrapped(label, 42))
    if scale != "log10":
        return grid
    axes.set_xscale("log")
    plain_log_ticks(axes, label_minor_ticks=bool(np.ptp(grid) < 1))
    return 10**grid
