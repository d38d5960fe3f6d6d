"""A card as numbers, and adding it up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glasswave.models.head import Description


@dataclass(frozen=True)
class Line:
    """One line of a card.

    Attributes:
        feature: The index of the feature that the line reads.
        column: That feature's description in `rules.json`: its name, unit, channels and so on.
        cuts: The borders between the bins, ascending, in the feature's unit.
        points: What each bin gives each class, `(bins, classes)`.
        found_in: How many of the card's inner folds chose this measure, or one much like it.
    """

    feature: int
    column: Description
    cuts: list[float]
    points: np.ndarray
    found_in: int

    def bin_of(self, value: float) -> int:
        """Return the index of the bin that holds `value`. A value equal to a cut belongs to the bin below."""
        return sum(float(value) > cut for cut in self.cuts)


@dataclass(frozen=True)
class Sheet:
    """A whole card, as the score sheet that a reader adds up.

    Attributes:
        classes: The names of the classes.
        unit: The log odds that one point is worth.
        start: The points that each class starts with, `(classes,)`.
        lines: The lines, in the order in which they are printed.
        folds: The number of inner folds, out of which `Line.found_in` counts.
        recording_unit: The log odds of one point where the card is added up on a recording's medians, if it is.
    """

    classes: list[str]
    unit: float
    start: np.ndarray
    lines: list[Line]
    folds: int
    recording_unit: float | None = None

    @classmethod
    def of(cls, model: Description) -> Self:
        """Read the card from the contents of a `rules.json`."""
        card = model["card"]
        lines = [
            Line(
                feature=line["feature"],
                column=model["features"][line["feature"]],
                cuts=line["cuts"],
                points=np.array(line["points"]),
                found_in=line["found_in"],
            )
            for line in card["lines"]
        ]
        recording_unit = card["recording"]["unit"] if "recording" in card else None
        return cls(model["classes"], card["unit"], np.array(card["start"]), lines, card["folds"], recording_unit)

    def for_recording(self) -> Self:
        """Return the card with the probabilities of its recording table."""
        assert self.recording_unit is not None
        return replace(self, unit=self.recording_unit, recording_unit=None)

    @property
    def binary(self) -> bool:
        """Whether the card has two classes.

        Such a card shows only the second class's points. Its total leaves out the start, which sets the `threshold`.
        """
        return len(self.classes) == 2

    @property
    def threshold(self) -> int:
        """The fewest points with which a binary card answers with its second class."""
        return math.floor(self.start[0] - self.start[1]) + 1

    def bins(self, values: Sequence[float]) -> list[int]:
        """Return each line's bin, given a value for each line."""
        return [line.bin_of(value) for line, value in zip(self.lines, values, strict=True)]

    def totals(self, bins: Sequence[int]) -> np.ndarray:
        """Return each class's points, with the start, given a bin for each line.

        The class with the highest total is the answer, and a tie goes to the first.
        """
        points = (line.points[bin_index] for line, bin_index in zip(self.lines, bins, strict=True))
        return sum(points, self.start)

    def probabilities(self, totals: np.ndarray) -> np.ndarray:
        """Return each class's probability: the softmax of `unit` × `totals`."""
        odds = np.exp(self.unit * (totals - totals.max()))
        return odds / odds.sum()

    def point_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the fewest and the most points that each class can get from the lines, without the start."""
        zeros = np.zeros(len(self.start), dtype=int)
        min_points = sum((line.points.min(0) for line in self.lines), zeros)
        max_points = sum((line.points.max(0) for line in self.lines), zeros)
        return min_points, max_points
