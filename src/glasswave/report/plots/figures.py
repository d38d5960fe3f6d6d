"""Figures that every report has, and turning figures into files. No pyplot, so no window and no global state."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from glasswave.errors import GlasswaveError
from glasswave.system.atomic import replacing

INK = "#1f5f8b"
_STYLE: Any = {
    # A label such as $5 is text, and the browser has the fonts for every script.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "glasswave",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|Matplotlib currently does not")
        yield


def canvas(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.add_subplot()


def class_colour(label: int) -> Any:
    return mpl.colormaps["tab10"](label % 10)


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=4, placeholder="…")


@styled()
def data_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


@styled()
def pixels(figure: Figure) -> np.ndarray:
    drawn = FigureCanvasAgg(figure)
    drawn.draw()
    return np.asarray(drawn.buffer_rgba())[..., :3]


@styled()
def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise GlasswaveError(f"A plot is saved as .png, .svg or .pdf, which {path} is not.")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=130)


@styled()
def confusion_figure(scores: dict[str, Any], classes: list[str]) -> Figure:
    matrix, answers = np.array(scores["confusion_matrix"]), classes
    if any(scores["abstained"]):
        matrix, answers = np.column_stack([matrix, scores["abstained"]]), [*classes, "(abstained)"]
    side = min(10, 1.7 + 0.3 * len(classes))
    figure, axes = canvas(side + 0.4, side)
    shares = matrix / np.maximum(1, matrix.sum(1, keepdims=True))
    axes.pcolormesh(np.arange(len(answers)), np.arange(len(classes)), shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(matrix if len(classes) <= 20 else []):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(answers)), [wrapped(name, 14) for name in answers], rotation=30, ha="right")
    axes.set_yticks(range(len(classes)), [wrapped(name, 14) for name in classes])
    axes.set(xlabel="predicted", ylabel="true class", ylim=(len(classes) - 0.5, -0.5))
    return figure


def embedded(figures: list[tuple[str, Figure]]) -> list[tuple[str, str]]:
    """Each caption with its figure's data URI."""
    return [(caption, data_uri(figure)) for caption, figure in figures]
