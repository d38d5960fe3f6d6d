"""A histogram of a line's measure for each class, with the cuts across them."""

from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_hex

from glasswave.features.stages.scaling import LOG_FLOOR
from glasswave.report.html.card_page.marks import Label, path, shortened
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.kinds.card.wording import exact
from glasswave.report.plots.figures import class_colour
from glasswave.report.text.numbers import figure

WIDTH, LEFT, RIGHT, TOP = 700, 125, 690, 18
BINS = 40
MAX_ROWS = 8
# The axis ends this many times the cuts' own range beyond them, so that a long tail cannot squeeze them together.
MAX_MARGIN = 3
LETTER, TEXT_ROW = 7.5, 14


class Row(NamedTuple):
    name: str
    label: str
    colour: str
    y: int
    path: str


class Distributions(NamedTuple):
    rows: list[Row]
    cuts: list[Label]
    notes: list[Label]
    height: float
    width: int = WIDTH
    left: int = LEFT
    top: int = TOP


def _groups(sheet: Sheet, line: Line, labels: np.ndarray) -> list[tuple[str, str, np.ndarray]]:
    """Names, colours and members. Of many classes, those that the line gives the most points keep their own row."""
    many = len(sheet.classes) > MAX_ROWS
    strongest = np.argsort(-line.points.max(0), kind="stable")[: MAX_ROWS - many]
    groups = [(sheet.classes[k], to_hex(class_colour(k)), labels == k) for k in sorted(strongest.tolist())]
    return groups + [("all other classes", "#8795a1", ~np.isin(labels, strongest))] * many


def _ends(values: np.ndarray, cuts: np.ndarray) -> tuple[float, float]:
    low, high = np.quantile(values, [0.005, 0.995])
    if reach := MAX_MARGIN * np.ptp(cuts):
        low, high = max(low, cuts[0] - reach), min(high, cuts[-1] + reach)
    margin = 0.1 * (max(high, cuts[-1]) - min(low, cuts[0])) or 1.0
    return min(low, cuts[0] - margin), max(high, cuts[-1] + margin)


def _staggered(places: list[float], texts: list[str], y: int) -> list[Label]:
    """Each label goes into the first row in which it has room."""
    taken: list[float] = [-np.inf] * len(places)
    labels = []
    for x, text in zip(places, texts, strict=True):
        half = LETTER * len(text) / 2 + 2
        row = next(row for row, end in enumerate(taken) if end <= x - half)
        taken[row] = x + half
        labels.append(Label(x, y + TEXT_ROW * row, text))
    return labels


def distributions(sheet: Sheet, line: Line, values: np.ndarray, labels: np.ndarray) -> Distributions:
    """Each class is scaled to its own peak. Values beyond the axis count towards its ends."""
    cuts, log = np.array(line.cuts, dtype=float), line.column["log"] and line.cuts[0] > 0
    if log:
        values, cuts = np.log10(np.maximum(values, LOG_FLOOR)), np.log10(cuts)
    low, high = _ends(values, cuts)
    groups = _groups(sheet, line, labels)
    height, edges = (44 if len(groups) < 4 else 27), np.linspace(LEFT, RIGHT, BINS + 1)
    rows = []
    for number, (name, colour, members) in enumerate(groups, 1):
        counts, base = np.histogram(values[members].clip(low, high), BINS, (low, high))[0], TOP + height * number
        tops = base - (height - 4) * np.pad(counts.repeat(2), 1) / max(1, counts.max())
        rows.append(Row(name, shortened(name, 17), colour, base, path(edges.repeat(2), tops) + "z"))
    places = np.interp(cuts, (low, high), (LEFT, RIGHT)).round(1).tolist()
    marks = _staggered(places, list(map(exact, line.cuts)), below := rows[-1].y + 16)
    first, last = (figure(10**end if log else end) for end in (low, high))
    notes = [Label(LEFT - 8, below, "log scale" if log else "", "end")]
    for end in (Label(LEFT, below, f"≤ {first}", "start"), Label(RIGHT, below, f"≥ {last}", "end")):
        if all(abs(end.x - mark.x) > LETTER * (len(end.text) + len(mark.text) / 2) for mark in marks):
            notes.append(end)
    notes += _points(sheet, line, [LEFT, *places, RIGHT])
    return Distributions(rows, marks, notes, max(mark.y for mark in marks) + 5)


def _points(sheet: Sheet, line: Line, edges: list[float]) -> list[Label]:
    """Above the bands, the points of the class that the line does most for."""
    main = int(line.points.max(0).argmax())
    heading = "points" if sheet.binary else f"points for {shortened(sheet.classes[main], 9)}"
    middles = np.convolve(edges, [0.5, 0.5], "valid").round(1).tolist()
    counts = [Label(x, TOP - 5, str(count)) for x, count in zip(middles, line.points[:, main], strict=True)]
    return [Label(LEFT - 8, TOP - 5, heading, "end"), *counts]
