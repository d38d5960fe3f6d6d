"""A bar for the points that each line of a card has earned."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.plots.figures import class_colour, wrapped

# A card with more classes shows those with the highest totals.
MAX_SHOWN_CLASSES = 3


class FilledCard(NamedTuple):
    """A card with a value on each line, from one window or from a recording's medians, and what to call it."""

    sheet: Sheet
    values: Sequence[float]
    title: str

    def shown_classes(self) -> list[int]:
        """Return the classes that get bars. A binary card gives points to its second class only."""
        if self.sheet.binary:
            return [1]
        ranked = np.argsort(-self.sheet.totals(self.sheet.bins(self.values)), kind="stable")
        return sorted(ranked[:MAX_SHOWN_CLASSES].tolist())

    def height(self) -> float:
        """Return the inches that the bars need."""
        inches_per_line = max(0.36, 0.17 * len(self.shown_classes()))
        return 0.9 + inches_per_line * len(self.sheet.lines)


def draw_points(axes: Axes, card: FilledCard) -> None:
    """Draw each line's points for each class, in front of a pale bar for the most that the line can give."""
    sheet = card.sheet
    bins = sheet.bins(card.values)
    classes = card.shown_classes()
    totals = sheet.totals(bins)
    earned = np.array([line.points[bin_index] for line, bin_index in zip(sheet.lines, bins, strict=True)])
    most = np.array([line.points.max(0) for line in sheet.lines])  # (lines, classes), as `earned`

    thickness = 0.8 / len(classes)
    for position, label in enumerate(classes):
        centres = np.arange(len(bins)) - 0.4 + thickness * (position + 0.5)
        if sheet.binary:
            total = f"total {earned[:, label].sum()}"
        else:
            total = f"total {totals[label]}" + (f", with a start of {sheet.start[label]}" if sheet.start.any() else "")
        # Without a word in front, matplotlib would leave out a class whose name starts with "_".
        name = f"for {wrapped(sheet.classes[label], 24)}:\n{total}"
        axes.barh(centres, most[:, label], 0.9 * thickness, color=class_colour(label), alpha=0.15)
        bars = axes.barh(centres, earned[:, label], 0.9 * thickness, color=class_colour(label), label=name)
        numbers = [
            str(count) if count or limit else "" for count, limit in zip(earned[:, label], most[:, label], strict=True)
        ]
        axes.bar_label(bars, numbers, padding=3, fontsize=8)

    if len(classes) > 1:
        for border in np.arange(1, len(bins)) - 0.5:
            axes.axhline(border, color="0.85", linewidth=0.6)

    names = [
        f"{wrapped(f'{number}. {wording.measure(line)}', 85)}\n"
        f"{wording.value_text(line, value)} ({wording.bin_name(line, bin_index)})"
        for number, (line, value, bin_index) in enumerate(zip(sheet.lines, card.values, bins, strict=True), 1)
    ]
    axes.set_yticks(range(len(bins)), names)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(ylim=(len(bins) - 0.5, -0.5), xlabel="points; pale: the most that the line can give")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
