"""A histogram of a line's measure for each class, with the line's cuts drawn across them."""

from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_hex

from glasswave.features.stages.scaling import LOG_FLOOR
from glasswave.report.html.card_page.marks import Label, shortened, svg_path
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.kinds.card.wording import cut_text
from glasswave.report.plots.figures import class_colour
from glasswave.report.text.numbers import figure

# In SVG units: the drawing's width, the edges of the histograms within it, and the size of its text.
WIDTH = 700
LEFT, RIGHT = 125, 690
TOP = 18
LETTER_WIDTH = 7.5
TEXT_HEIGHT = 14

N_BARS = 40
MAX_HISTOGRAMS = 8
OTHER_CLASSES_COLOUR = "#8795a1"
# The axis ends this many times the cuts' own range beyond them, so that a long tail cannot squeeze them together.
MAX_MARGIN = 3


class Histogram(NamedTuple):
    """One class's histogram: its full `name`, its shortened `label`, the `y` of its baseline, and its SVG `path`."""

    name: str
    label: str
    colour: str
    y: int
    path: str


class Distributions(NamedTuple):
    """The coordinates for the macro `distributions` in `drawings.html`. `notes` are all labels but the `cuts`."""

    histograms: list[Histogram]
    cuts: list[Label]
    notes: list[Label]
    height: float
    width: int = WIDTH
    left: int = LEFT
    top: int = TOP


class _ClassGroup(NamedTuple):
    """The windows that share a histogram. `members` is a mask, `(windows,)`."""

    name: str
    colour: str
    members: np.ndarray


def distributions(sheet: Sheet, line: Line, values: np.ndarray, labels: np.ndarray) -> Distributions:
    """Lay out the histograms of one line.

    Args:
        sheet: The card.
        line: The line to draw.
        values: The line's measure in its physical unit, `(windows,)`.
        labels: The windows' classes, `(windows,)`.
    """
    cuts = np.array(line.cuts, dtype=float)
    log_scale = line.column["log"] and line.cuts[0] > 0
    if log_scale:
        values = np.log10(np.maximum(values, LOG_FLOOR))
        cuts = np.log10(cuts)
    low, high = _axis_limits(values, cuts)
    histograms = _histograms(_class_groups(sheet, line, labels), values, low, high)

    axis_y = histograms[-1].y + 16
    cut_xs = np.interp(cuts, (low, high), (LEFT, RIGHT)).round(1).tolist()
    cut_labels = _staggered_labels(cut_xs, [cut_text(cut) for cut in line.cuts], axis_y)
    notes = _axis_labels(low, high, log_scale, axis_y, cut_labels) + _points_labels(sheet, line, cut_xs)
    height = max(label.y for label in cut_labels) + 5
    return Distributions(histograms, cut_labels, notes, height)


def _axis_limits(values: np.ndarray, cuts: np.ndarray) -> tuple[float, float]:
    """Return the ends of an axis that shows most of the values, and all cuts with a margin."""
    low, high = np.quantile(values, [0.005, 0.995])
    max_margin = MAX_MARGIN * np.ptp(cuts)
    if max_margin:
        low = max(low, cuts[0] - max_margin)
        high = min(high, cuts[-1] + max_margin)
    extent = max(high, cuts[-1]) - min(low, cuts[0])
    min_margin = 0.1 * extent or 1.0
    return min(low, cuts[0] - min_margin), max(high, cuts[-1] + min_margin)


def _class_groups(sheet: Sheet, line: Line, labels: np.ndarray) -> list[_ClassGroup]:
    """Return a group for each class. Of too many classes, those that get the fewest points share the last group."""
    too_many = len(sheet.classes) > MAX_HISTOGRAMS
    max_separate = MAX_HISTOGRAMS - 1 if too_many else MAX_HISTOGRAMS
    separate = np.argsort(-line.points.max(0), kind="stable")[:max_separate]
    groups = [
        _ClassGroup(sheet.classes[label], to_hex(class_colour(label)), labels == label)
        for label in sorted(separate.tolist())
    ]
    if too_many:
        groups.append(_ClassGroup("all other classes", OTHER_CLASSES_COLOUR, ~np.isin(labels, separate)))
    return groups


def _histograms(groups: list[_ClassGroup], values: np.ndarray, low: float, high: float) -> list[Histogram]:
    """Return each group's histogram, scaled to its own peak. Values beyond the axis count towards its ends."""
    row_height = 44 if len(groups) < 4 else 27
    # The outline has two corners at each edge between bars, and starts and ends on the baseline.
    outline_x = np.linspace(LEFT, RIGHT, N_BARS + 1).repeat(2)
    histograms = []
    for number, group in enumerate(groups, 1):
        counts, _ = np.histogram(values[group.members].clip(low, high), N_BARS, (low, high))
        outline_counts = np.pad(counts.repeat(2), 1)
        baseline = TOP + row_height * number
        outline_y = baseline - (row_height - 4) * outline_counts / max(1, counts.max())
        closed_path = svg_path(outline_x, outline_y) + "z"
        histograms.append(Histogram(group.name, shortened(group.name, 17), group.colour, baseline, closed_path))
    return histograms


def _staggered_labels(xs: list[float], texts: list[str], y: int) -> list[Label]:
    """Return a label at each of the ascending `xs`, in the first row of text from `y` down in which it has room."""
    row_ends: list[float] = [-np.inf] * len(xs)
    labels = []
    for x, text in zip(xs, texts, strict=True):
        half_width = LETTER_WIDTH * len(text) / 2 + 2
        row = next(row for row, end in enumerate(row_ends) if end <= x - half_width)
        row_ends[row] = x + half_width
        labels.append(Label(x, y + TEXT_HEIGHT * row, text))
    return labels


def _axis_labels(low: float, high: float, log_scale: bool, y: int, cut_labels: list[Label]) -> list[Label]:
    """Return the note on the axis's scale, and the values at its ends where no cut's label is in the way."""
    if log_scale:
        low, high = 10**low, 10**high
    labels = [Label(LEFT - 8, y, "log scale" if log_scale else "", "end")]
    for end in (Label(LEFT, y, f"≤ {figure(low)}", "start"), Label(RIGHT, y, f"≥ {figure(high)}", "end")):
        has_room = all(abs(end.x - cut.x) > LETTER_WIDTH * (len(end.text) + len(cut.text) / 2) for cut in cut_labels)
        if has_room:
            labels.append(end)
    return labels


def _points_labels(sheet: Sheet, line: Line, cut_xs: list[float]) -> list[Label]:
    """Return the labels above the bins: the points of the class to which the line gives the most."""
    main_class = int(line.points.max(0).argmax())
    heading = "points" if sheet.binary else f"points for {shortened(sheet.classes[main_class], 9)}"
    edges = np.array([LEFT, *cut_xs, RIGHT])
    middles = ((edges[:-1] + edges[1:]) / 2).round(1).tolist()
    y = TOP - 5
    points = [Label(x, y, str(count)) for x, count in zip(middles, line.points[:, main_class], strict=True)]
    return [Label(LEFT - 8, y, heading, "end"), *points]
