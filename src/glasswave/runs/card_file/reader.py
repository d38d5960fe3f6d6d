"""Reading a card file. Every mistake is told with its line."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.config import Section
from glasswave.errors import warn
from glasswave.models.scorecard.given import float32_cuts
from glasswave.runs.card_file.nodes import Value, read_document, shown
from glasswave.runs.card_file.settings import read_settings
from glasswave.runs.card_file.source import Source

MAX_LINES = 100
MAX_CUTS = 20
# Within these limits, every total is exact in float32.
MAX_POINTS = 1000
MAX_START = 100_000
MAX_CUT = 1e30
UNIT_RANGE = (1e-6, 100)


@dataclass(frozen=True)
class FileLine:
    """One line of a card file. `points` is `(bins, classes)`, and `place` is where the measure stands in the file."""

    measure: str
    cuts: list[float] | None
    points: list[list[int]] | None
    place: Value


@dataclass(frozen=True)
class CardFile:
    """A card as it was typed. What the file leaves out is None, or empty.

    Attributes:
        classes: The names of the classes, in the order of `start` and of each bin's points.
        start: `(classes,)`, the points before any line is read.
        unit: The log odds of one point.
        recording_unit: The same where the card is added up once, on a recording's medians.
        lines: The lines, in the file's order.
        settings: What defines the measures, as `read_settings` returns it.
        source: The data that the card was fitted to.
        classes_place: Where the classes stand in the file.
    """

    classes: list[str]
    start: list[float] | None
    unit: float | None
    recording_unit: float | None
    lines: list[FileLine]
    settings: Section
    source: Source
    classes_place: Value

    @property
    def path(self) -> Path:
        return self.classes_place.path

    def content(self) -> dict[str, Any]:
        """Return the card as `model.json` stores it: plain data, with nothing of the file's path or layout."""
        lines = [{"measure": line.measure, "cuts": line.cuts, "points": line.points} for line in self.lines]
        return {
            "classes": self.classes,
            "start": self.start,
            "unit": self.unit,
            "recording_unit": self.recording_unit,
            "lines": lines,
            "settings": self.settings,
            "source": self.source.as_dict(),
        }


def read_card(path: Path) -> CardFile:
    """Read and check a card file. Whether its classes and measures suit the data is not checked here."""
    document = read_document(path)
    entries = _given(document.entries(["classes", "start", "unit", "recording_unit", "lines", "settings", "source"]))
    for key in ("classes", "lines"):
        if key not in entries:
            raise document.error(f"The card has no `{key}`.")
    classes = _classes(entries["classes"])
    lines = entries["lines"].items("`- measure: …`, with cuts and points below it")
    if len(lines) > MAX_LINES:
        raise entries["lines"].error(f"The card has {len(lines)} lines, and may have {MAX_LINES}.")
    return CardFile(
        classes=classes,
        start=_start(entries["start"], classes) if "start" in entries else None,
        unit=_unit(entries["unit"]) if "unit" in entries else None,
        recording_unit=_unit(entries["recording_unit"]) if "recording_unit" in entries else None,
        lines=[_line(line, classes) for line in lines],
        settings=read_settings(entries["settings"]) if "settings" in entries else {},
        source=_source(entries["source"]) if "source" in entries else Source(),
        classes_place=entries["classes"],
    )


def _given(entries: dict[str, Value]) -> dict[str, Value]:
    """Return the entries that have a value."""
    return {key: value for key, value in entries.items() if not value.is_null()}


def _classes(value: Value) -> list[str]:
    names: list[str] = []
    for item in value.items("[healthy, ill]"):
        if item.text() in names:
            raise item.error(f"The class {shown(item.text())} is given twice.")
        names.append(item.text())
    if len(names) < 2:
        raise value.error("A card needs at least two classes, with commas between them.")
    return names


def _unit(value: Value) -> float:
    low, high = UNIT_RANGE
    if not low <= value.number() <= high:
        raise value.error(f"{value.name} is the log odds of one point, and must lie between {low:f} and {high}.")
    return value.number()


def _whole(value: Value, limit: int) -> int:
    number = value.number()
    if not number.is_integer():
        raise value.error(
            f"Points are whole numbers, and {number:g} is not. For finer steps, multiply all points and the start "
            "by 2 or 10, and divide the unit by the same."
        )
    if abs(number) > limit:
        raise value.error(f"{number:g} points are too many. They must lie between -{limit} and {limit}.")
    return int(number)


def _by_class(value: Value, classes: list[str]) -> dict[int, Value]:
    """Return the values of a mapping by the number of the class that is their key."""
    entries = value.entries()
    for name, entry in entries.items():
        if name not in classes:
            raise entry.error(f"{shown(name)} is none of the card's classes: {', '.join(map(shown, classes))}.")
    return {classes.index(name): entry for name, entry in entries.items()}


def _start(value: Value, classes: list[str]) -> list[float]:
    """Return each class's start. Of two classes, the first starts at 0, and the second may start at a fraction."""
    if value.is_mapping():
        given = _by_class(value, classes)
    elif value.is_list():
        given = dict(enumerate(value.items("[0, 2, 1]")))
        if len(given) != len(classes):
            raise value.error(f"start has {len(given)} numbers for {len(classes)} classes.")
    elif len(classes) == 2 or value.number() == 0:
        given = {1: value}
    else:
        raise value.error(f"With {len(classes)} classes, start needs a number for each, as in {{CLASS: 2, …}}.")

    if len(classes) > 2:
        return [_whole(given[label], MAX_START) if label in given else 0 for label in range(len(classes))]
    first, second = (given[label].number() if label in given else 0.0 for label in range(2))
    if abs(second - first) > MAX_START:
        raise value.error(f"start must lie between -{MAX_START} and {MAX_START}.")
    return [0, second - first]


def _line(value: Value, classes: list[str]) -> FileLine:
    value = Value(value.path, value.node, "Each item of lines", value.line)
    entries = _given(value.entries(["measure", "cuts", "points"]))
    if "measure" not in entries:
        raise value.error("This line of the card has no `measure`. Only a line's first key gets a dash before it.")
    measure = entries["measure"]
    if "cuts" not in entries:
        if "points" in entries:
            raise entries["points"].error("These points have no `cuts` to say where their bins lie.")
        return FileLine(measure.text(), None, None, measure)

    cuts = _cuts(entries["cuts"])
    if "points" in entries:
        return FileLine(measure.text(), cuts, _points(entries["points"], entries["cuts"], classes), measure)
    # Without points, nothing shows how many cuts were meant.
    if comma_hint := _comma_hint(entries["cuts"]):
        raise entries["cuts"].error(f"These cuts can be read in two ways.{comma_hint}")
    return FileLine(measure.text(), cuts, None, measure)


def _comma_hint(value: Value) -> str:
    """Return a sentence on decimal commas, if the list seems to have one."""
    joined = value.joined_numbers()
    if not joined:
        return ""
    return (
        f" If {joined[0]} is one number, write a decimal point for the comma, and no separator of thousands; "
        "if it is two, put a space after the comma."
    )


def _cuts(value: Value) -> list[float]:
    items = value.items("[8, 15.5]")
    cuts = [item.number() for item in items]
    if not 1 <= len(cuts) <= MAX_CUTS:
        raise value.error(f"A line takes 1 to {MAX_CUTS} cuts, and this has {len(cuts)}.")
    if max(map(abs, cuts)) > MAX_CUT:
        raise value.error(f"A cut must lie between -{MAX_CUT:g} and {MAX_CUT:g}. The outer bins are open already.")
    for item, (lower, upper) in zip(items[1:], pairwise(cuts), strict=True):
        if upper <= lower:
            raise item.error(f"The cuts must rise, but {upper:.9g} follows {lower:.9g}.{_comma_hint(value)}")
    if not np.diff(float32_cuts(np.array(cuts))).all():
        raise value.error("Two cuts are too close to tell apart: measures have about 7 digits.")
    return cuts


def _points(value: Value, cuts: Value, classes: list[str]) -> list[list[int]]:
    """Return a line's `(bins, classes)` points. Of two classes, only the second gets any."""
    n_bins = len(cuts.node.value) + 1

    def for_each_bin(row: Value) -> list[int]:
        items = row.items("[0, 2, 5]")
        if len(items) != n_bins:
            raise row.error(
                f"There are {len(items)} points, but the cuts in line {cuts.line} make {n_bins} bins, and each "
                f"takes one number.{_comma_hint(cuts) or _comma_hint(row)}"
            )
        return [_whole(item, MAX_POINTS) for item in items]

    points = np.zeros((n_bins, len(classes)), dtype=int)
    if value.is_mapping():
        for label, row in _by_class(value, classes).items():
            points[:, label] = for_each_bin(row)
    elif any(item.is_list() for item in value.items("[0, 2, 5]")):
        points = _nested_points(value, n_bins, len(classes))
    elif len(classes) == 2:
        points[:, 1] = for_each_bin(value)
    else:
        raise value.error(f"With {len(classes)} classes, say whose points these are, as in {{CLASS: [0, 2, 5]}}.")

    if len(classes) == 2 and points[:, 0].any():
        warn(
            f"{value.path}, line {value.line}: A card of two classes has one total, so points for "
            f"{shown(classes[0])} are shown as points against {shown(classes[1])}. The answers are the same."
        )
        points = points - points[:, :1]
    return points.tolist()


def _nested_points(value: Value, n_bins: int, n_classes: int) -> np.ndarray:
    """Return the points of a list for each class or, as in `rules.json`, for each bin. Their shape must tell which."""
    rows = value.items("[[0, 1], [2, 0]]")
    shape = (len(rows), *{len(row.items("[0, 2, 5]")) for row in rows[: max(n_bins, n_classes)]})
    if shape not in ((n_classes, n_bins), (n_bins, n_classes)):
        raise value.error(f"points needs a list for each of the {n_classes} classes, each with {n_bins} numbers.")
    points = np.array([[_whole(item, MAX_POINTS) for item in row.items("[0, 2, 5]")] for row in rows])
    if n_bins == n_classes and (points != points.T).any():
        raise value.error(
            "With as many bins as classes, these lists could be either. Name the classes, as in {CLASS: [0, 2]}."
        )
    return points.T if shape[0] == n_classes else points


def _source(value: Value) -> Source:
    entries = _given(value.entries(["subjects", "signals", "complete"]))
    stored = {key: entry.plain() if key == "complete" else entry.text() for key, entry in entries.items()}
    try:
        return Source.from_dict(stored)
    except ValueError:
        raise value.error("The hashes in `source` are damaged. Export the card again, or delete `source`.") from None
