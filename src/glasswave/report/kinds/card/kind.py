"""The `Kind` of a scorecard: what `rules.txt`, `report.html` and `glasswave explain` get from a card."""

from functools import cached_property

import numpy as np
from torch import Tensor

from glasswave.models.head import Head
from glasswave.report.kinds.base import Finding, Kind, Statement
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.account import account
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.kinds.card.table import card_blocks
from glasswave.report.text.columns import wrap


class Card(Kind):
    """Renders a scorecard as a table of lines, bins and points, in place of a list of rules."""

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet.of(self.model)

    def statements(self) -> list[Statement]:
        """Return no statements, since the table shows the whole model."""
        return []

    def reading(self) -> list[str]:
        """Return no sentences, since the table comes with its own instruction."""
        return []

    def text_blocks(self) -> list[list[str]]:
        return card_blocks(self.sheet)

    def fitted(self, line: str) -> list[str]:
        return wrap(line)

    def feature_use(self) -> dict[int, float]:
        """Return, for each line's feature, the most points that it can add to a class. The largest comes first."""
        spans = {line.feature: float(np.ptp(line.points, axis=0).max()) for line in self.sheet.lines}
        return dict(sorted(spans.items(), key=lambda item: -item[1]))

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """Return a finding for each line. First come the lines whose bin favours `label` most over their other bins."""
        findings = []
        advantages = []
        for number, line in enumerate(self.sheet.lines, 1):
            value = float(values[0, line.feature])
            bin_index = line.bin_of(value)
            words = f"{wording.measure(line)}: {wording.value_text(line, value)} ({wording.bin_name(line, bin_index)})"
            points = wording.points_text(self.sheet, line.points[bin_index])
            findings.append(Finding(f"Line {number}", f"points: {points}", [(line.column, words)]))
            favour = line.points[:, label] - line.points.mean(1)  # (bins,)
            advantages.append(favour[bin_index] - favour.mean())
        order = sorted(range(len(findings)), key=lambda index: -advantages[index])
        return [findings[index] for index in order]

    def evidence_text(self, head: Head, values: Tensor, label: int) -> str:
        return _account_text(self.sheet, head, values, "value")

    def verdict_text(self, head: Head, medians: Tensor) -> str:
        """Return the reasons for a recording's verdict, given its `(1, features)` medians."""
        return _account_text(self.sheet.for_recording(), head, medians, "median")


def _account_text(sheet: Sheet, head: Head, values: Tensor, heading: str) -> str:
    measured = [float(values[0, line.feature]) for line in sheet.lines]
    distances = [_distances_to_bins(line, head, values) for line in sheet.lines]
    paragraphs = account(sheet, measured, distances, heading)
    return "\n\n".join("\n".join(paragraph) for paragraph in paragraphs)


def _distances_to_bins(line: Line, head: Head, values: Tensor) -> list[float]:
    """Return the distance from the window's value to the nearer edge of each of the line's bins.

    `values` is `(1, features)`. The distances are in standard scores, so that those of different lines can be compared.
    """
    value = float(values[0, line.feature])
    present_bin = line.bin_of(value)
    nearest_values = [*line.cuts[:present_bin], value, *line.cuts[present_bin:]]
    moved = values.repeat(len(line.points), 1)  # (bins, features)
    moved[:, line.feature] = values.new_tensor(nearest_values)
    scores = head.scaler(moved)[:, line.feature]  # (bins,)
    return (scores - scores[present_bin]).abs().tolist()
