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
    """The mean amplitude in each span that fits the window, relative to the mean of the window's first 0.2 s.

    Subtracting that baseline removes an amplifier's offset.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        # The spans in seconds, and the same in samples.
        self.spans = []
        self.edges = []
        for start_s, stop_s in SPANS_S:
            first = round(start_s * layout.sfreq)
            stop = round(stop_s * layout.sfreq)
            if first < stop <= layout.window_samples:
                self.spans.append((start_s, stop_s))
                self.edges.append((first, stop))
        self.baseline_samples = max(1, round(BASELINE_S * layout.sfreq))

        samples = max((stop for _, stop in self.edges), default=1)
        weights = torch.zeros(samples, len(self.edges))
        for column, (first, stop) in enumerate(self.edges):
            weights[first:stop, column] = 1 / (stop - first)
        self.weights = nn.Buffer(weights)

    def forward(self, rows: Tensor) -> Tensor:
        """Map `(rows, samples)` to `(rows, spans)`."""
        rows = rows[:, : self.weights.shape[0]] - rows[:, : self.baseline_samples].mean(1, keepdim=True)
        if exporting() or not rows.is_cpu:
            return rows @ self.weights
        # The weights are mostly zeros, which only a GPU multiplies for free.
        return torch.stack([rows[:, first:stop].mean(1) for first, stop in self.edges], 1)

    def measures(self) -> list[Measure]:
        """Describe the outputs of `forward`, in order."""
        return [
            Measure(f"mean amplitude ({first:g}–{last:g} s)", "mean amplitude", None, "µV", False, (first, last))
            for first, last in self.spans
        ]
