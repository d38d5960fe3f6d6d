"""Mean amplitudes at fixed times after the window's start, for responses to a cue."""

import torch
from torch import Tensor, nn

from glasswave.features.base import Layout
from glasswave.features.extractors.clinical.measure import Measure
from glasswave.features.transforms.banded import exporting

BASELINE_S = 0.2
# Narrow where evoked potentials lie, and wider for slow shifts.
SPANS_S = [(0.1, 0.2), (0.2, 0.3), (0.3, 0.4), (0.4, 0.5), (0.5, 0.6), (0.6, 0.8)]
SPANS_S += [(0.25, 0.5), (0.5, 1.0), (1.0, 2.0), (2.0, 4.0)]


class TimeLocked(nn.Module):
    """The mean of each span that fits the window, less that of the first 0.2 s, which removes an amplifier's offset."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        edges = {span: (round(span[0] * layout.sfreq), round(span[1] * layout.sfreq)) for span in SPANS_S}
        edges = {span: (first, stop) for span, (first, stop) in edges.items() if first < stop <= layout.window_samples}
        self.spans, self.edges = list(edges), list(edges.values())
        self.baseline = max(1, round(BASELINE_S * layout.sfreq))
        weights = torch.zeros(max([1, *(stop for _, stop in edges.values())]), len(edges))
        for column, (first, stop) in enumerate(edges.values()):
            weights[first:stop, column] = 1 / (stop - first)
        self.weights = nn.Buffer(weights)

    def forward(self, rows: Tensor) -> Tensor:
        """From `(rows, samples)` to `(rows, spans)`."""
        rows = rows[:, : self.weights.shape[0]] - rows[:, : self.baseline].mean(1, keepdim=True)
        if exporting() or not rows.is_cpu:
            return rows @ self.weights
        # The weights are mostly zeros, which only a GPU multiplies for free.
        return torch.stack([rows[:, first:stop].mean(1) for first, stop in self.edges], 1)

    def measures(self) -> list[Measure]:
        return [
            Measure(f"mean amplitude ({first:g}–{last:g} s)", "mean amplitude", None, "µV", False, (first, last))
            for first, last in self.spans
        ]
