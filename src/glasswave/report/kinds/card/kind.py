"""What the text, the page and `explain` get from a card."""

from functools import cached_property

import numpy as np
from torch import Tensor

from glasswave.models.head import Head
from glasswave.report.kinds.base import Finding, Kind, Statement
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.account import account
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.kinds.card.table import card_blocks
from glasswave.report.text.columns import fold


class Card(Kind):
    @cached_property
    def sheet(self) -> Sheet:
        return Sheet.of(self.model)

    def statements(self) -> list[Statement]:
        """None: the table stands in for the rules of its steps, and says how to read it."""
        return []

    def reading(self) -> list[str]:
        return []

    def text_blocks(self) -> list[list[str]]:
        return card_blocks(self.sheet)

    def fitted(self, line: str) -> list[str]:
        return fold(line)

    def feature_use(self) -> dict[int, float]:
        spans = {line.feature: float(np.ptp(line.points, axis=0).max()) for line in self.sheet.lines}
        return dict(sorted(spans.items(), key=lambda item: -item[1]))

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """First the lines whose band favours `label` most, compared with their other bands."""
        ranked = []
        for number, line in enumerate(self.sheet.lines, 1):
            band = line.band(value := float(values[0, line.feature]))
            favour = line.points[:, label] - line.points.mean(1)
            words = f"{wording.measure(line)}: {wording.measured(line, value)} ({wording.band_name(line, band)})"
            points = f"points: {wording.earned(self.sheet, line.points[band])}"
            ranked.append((favour.mean() - favour[band], Finding(f"Line {number}", points, [(line.column, words)])))
        return [finding for _, finding in sorted(ranked, key=lambda pair: pair[0])]

    def evidence_text(self, head: Head, values: Tensor, label: int) -> str:
        lines = self.sheet.lines
        measured = [float(values[0, line.feature]) for line in lines]
        blocks = account(self.sheet, measured, [_distances(line, head, values) for line in lines])
        return "\n\n".join(map("\n".join, blocks))


def _distances(line: Line, head: Head, values: Tensor) -> list[float]:
    """From the value to the nearer edge of each band, in standard scores, so that lines can be compared."""
    value, band = float(values[0, line.feature]), line.band(float(values[0, line.feature]))
    edges = values.repeat(len(line.points), 1)
    edges[:, line.feature] = values.new_tensor([*line.cuts[:band], value, *line.cuts[band:]])
    scores = head.scaler(edges)[:, line.feature]
    return (scores - scores[band]).abs().tolist()
