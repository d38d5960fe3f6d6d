"""The labels and paths that the SVG drawings are made of."""

from typing import NamedTuple

import numpy as np

from glasswave.report.text.columns import wrap


class Label(NamedTuple):
    """A text at a point. `anchor` is SVG's `text-anchor`: "start", "middle" or "end"."""

    x: float
    y: float
    text: str
    anchor: str = "middle"


def shortened(text: str, width: int) -> str:
    """Return `text` cut to `width` letters, with "…" if it was longer. SVG cannot wrap text."""
    lines = wrap(text, width)
    if len(lines) == 1:
        return lines[0]
    return wrap(text, width - 1)[0] + "…"


def svg_path(x: np.ndarray, y: np.ndarray) -> str:
    """Return the SVG path through the points, to a tenth of a unit.

    The path is written as steps from point to point, which take fewer bytes than absolute coordinates.
    """
    tenths = np.rint(10 * np.column_stack([x, y]))  # (points, 2)
    steps = np.diff(tenths, axis=0, prepend=0).ravel() / 10
    numbers = " ".join(f"{step:g}" for step in steps.tolist())
    # A minus sign separates two numbers as well as a space does.
    return "m" + numbers.replace(" -", "-")
