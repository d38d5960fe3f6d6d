"""Boxes and the lines between them, for diagrams of networks and trees."""

from matplotlib.axes import Axes

from glasswave.report.plots.figures import INK

Point = tuple[float, float]
MAX_HEIGHT_INCHES = 40


def box(axes: Axes, at: Point, text: str, colour: object = INK, align: str = "center") -> None:
    """Draw `text` in a rounded box whose edge has the `colour`."""
    style = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour}
    axes.text(*at, text, ha=align, va="center", fontsize=8, bbox=style)


def link(axes: Axes, start: Point, end: Point) -> None:
    """Draw a line between two boxes."""
    xs, ys = zip(start, end, strict=True)
    axes.plot(xs, ys, color="grey", linewidth=0.8)
