"""Small plots side by side, each over one feature in its physical unit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from glasswave.models.head import Description
from glasswave.report.plots.figures import wrapped

MAX_PANELS = 12


def panel_grid(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(3, count)
    rows = -(-count // columns)
    figure = Figure((3.2 * columns, 2.1 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def compressed(value: float, scale: str) -> float:
    return float(np.log10(value)) if scale == "log10" else value


def feature_axis(axes: Axes, feature: Description, grid: np.ndarray, scale: str) -> np.ndarray:
    """Label the axis, and return the grid in physical units."""
    axes.set_xlabel(wrapped(feature["name"] + (f" ({feature['unit']})" if feature["unit"] else ""), 42))
    if scale != "log10":
        return grid
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(StrMethodFormatter("{x:g}") if np.ptp(grid) < 1 else NullFormatter())
    return 10**grid
