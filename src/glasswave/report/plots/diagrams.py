"""Boxes and arrows, for networks and trees."""

from matplotlib.axes import Axes

from glasswave.report.plots.figures import INK

Point = tuple[float, float]
MAX_HEIGHT = 40


def box(axes: Axes, at: Point, text: str, colour: object = INK, align: str = "center") -> None:
    style = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour}
    axes.text(*at, text, ha=align, va="center", fontsize=8, bbox=style)


def link(axes: Axes, start: Point, end: Point) -> None:
    axes.plot(*zip(start, end, strict=True), color="grey", linewidth=0.8)
