"""The style that all figures share, turning figures into files, and the confusion matrix.

Nothing here uses pyplot, so no window opens and no global state changes.
"""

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
# With more classes, the cells of a confusion matrix are too small for their counts.
MAX_CLASSES_WITH_COUNTS = 20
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
    """Apply Glasswave's matplotlib style, as a context or a decorator, and hide warnings on fonts and layout."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout|Matplotlib currently does not")
        yield


def canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Return a new figure of this size in inches, and its only axes."""
    figure = Figure((width, height), layout="constrained")
    return figure, figure.add_subplot()


def class_colour(label: int) -> Any:
    return mpl.colormaps["tab10"](label % 10)


def wrapped(text: str, width: int) -> str:
    """Wrap a label into at most four lines of `width` letters."""
    return textwrap.fill(text, width, max_lines=4, placeholder="…")


@styled()
def data_uri(figure: Figure) -> str:
    """Return the figure as an SVG data URI. It holds no date, so the same figure gives the same text."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


@styled()
def pixels(figure: Figure) -> np.ndarray:
    """Return the figure as an RGB image, `(height, width, 3)`."""
    image = FigureCanvasAgg(figure)
    image.draw()
    return np.asarray(image.buffer_rgba())[..., :3]


@styled()
def save(figure: Figure, path: Path) -> None:
    """Write the figure to `path`, in the format that its extension names."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise GlasswaveError(f"A plot is saved as .png, .svg or .pdf, which {path} is not.")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=130)


def embedded(figures: list[tuple[str, Figure]]) -> list[tuple[str, str]]:
    """Return each caption with its figure as a data URI, for an HTML page."""
    return [(caption, data_uri(figure)) for caption, figure in figures]


@styled()
def confusion_figure(scores: dict[str, Any], classes: list[str]) -> Figure:
    """Draw the confusion matrix in `scores`, shaded by each true class's shares. Abstentions get their own column."""
    matrix = np.array(scores["confusion_matrix"])  # (true classes, answers)
    answers = classes
    if any(scores["abstained"]):
        matrix = np.column_stack([matrix, scores["abstained"]])
        answers = [*classes, "(abstained)"]
    side = min(10, 1.7 + 0.3 * len(classes))
    figure, axes = canvas(side + 0.4, side)
    shares = matrix / np.maximum(1, matrix.sum(1, keepdims=True))
    axes.pcolormesh(np.arange(len(answers)), np.arange(len(classes)), shares, cmap="Blues", vmin=0, vmax=1)
    if len(classes) <= MAX_CLASSES_WITH_COUNTS:
        for (row, column), count in np.ndenumerate(matrix):
            colour = "white" if shares[row, column] > 0.6 else "black"
            axes.text(column, row, str(count), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(answers)), [wrapped(name, 14) for name in answers], rotation=30, ha="right")
    axes.set_yticks(range(len(classes)), [wrapped(name, 14) for name in classes])
    axes.set(xlabel="predicted", ylabel="true class", ylim=(len(classes) - 0.5, -0.5))
    return figure
