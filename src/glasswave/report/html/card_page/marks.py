"""What the drawings are made of."""

from typing import NamedTuple

import numpy as np

from glasswave.report.text.columns import fold


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str = "middle"


def shortened(text: str, width: int) -> str:
    """SVG does not wrap."""
    whole = fold(text, width)
    return whole[0] if len(whole) == 1 else fold(text, width - 1)[0] + "…"


def path(x: np.ndarray, y: np.ndarray) -> str:
    """In steps from point to point, which take fewer bytes than absolute coordinates."""
    steps = np.diff(np.rint(10 * np.column_stack([x, y])), axis=0, prepend=0).ravel() / 10
    return "m" + " ".join(f"{step:g}" for step in steps.tolist()).replace(" -", "-")
