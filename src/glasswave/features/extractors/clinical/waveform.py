"""Measures of one channel's waveform, whole and by wavelet sub-band."""

import torch
from torch import Tensor

from glasswave.features.base import Layout, hertz
from glasswave.features.extractors.clinical.low_passed import LowPassed
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.sub_bands import dwt_for, passed_bands, sub_bands
from glasswave.features.transforms.dwt.learned import LearnedDWT

PARTS = 6


class WaveformMeasures(LowPassed):
    """Line length, and the moments of the signal, its slope and its sub-bands."""

    def __init__(self, layout: Layout, top_hz: float, wavelet: str, learnable: bool) -> None:
        super().__init__(layout, top_hz)
        self.tiny, self.parts = TINY, PARTS
        samples = (layout.window_samples - self.filtered * layout.window_samples // 8) // self.stride
        self.dwt = dwt_for(self.rate, samples, wavelet, None, "symmetric", learnable)
        bands = sub_bands(self.rate, self.dwt.level)
        self.n_bands = sum(low < 0.8 * top_hz for _, (low, _) in bands)
        if isinstance(self.dwt, LearnedDWT):
            self.dwt.used = self.n_bands

    def forward(self, rows: Tensor) -> Tensor:
        """From the `lowered` rows to `(rows, measures)`."""
        return self.some(rows, list(range(3 + self.n_bands)))

    def widths(self) -> list[int]:
        """How many measures each group has: the line length, and the shape of the slope, the signal and each band."""
        return [1, 2, 4] + [4] * self.n_bands

    def some(self, rows: Tensor, groups: list[int]) -> Tensor:
        """The measures of these groups, which must be in order."""
        slope = rows[:, 1:] - rows[:, :-1] if groups[0] < 2 else rows
        signals = [slope, rows]
        if groups[-1] > 2:
            signals += self.dwt(rows)
        found: list[Tensor] = []
        if groups[0] == 0:
            found.append(slope.abs().mean(1, keepdim=True) * self.rate)
            groups = groups[1:]
        if len(groups) > 0:
            shapes = self._shapes([signals[group - 1] for group in groups]).flatten(1)
            found += [shapes[:, 1:3], shapes[:, 4:]] if groups[0] == 1 else [shapes]
        return torch.cat(found, 1)

    def _shapes(self, signals: list[Tensor]) -> Tensor:
        """`(rows, signals, 4)`: standard deviation, skewness, kurtosis, and the spread of the power in dB over time."""
        moments: list[Tensor] = []
        unevenness: list[Tensor] = []
        for signal in signals:
            centred = signal - signal.mean(1, keepdim=True)
            squares = centred * centred
            moments += [squares.mean(1), (squares * centred).mean(1), (squares * squares).mean(1)]
            parts = max(1, min(self.parts, signal.shape[1] // 2))
            powers = squares[:, : signal.shape[1] // parts * parts].unflatten(1, [parts, -1]).mean(2)
            levels = (powers + self.tiny).log10()
            unevenness.append((levels - levels.mean(1, keepdim=True)).square().mean(1))
        second, third, fourth = torch.stack(moments, 1).unflatten(1, [len(signals), 3]).unbind(2)
        variance = second + self.tiny
        spread = variance.sqrt()
        variability = 10 * (torch.stack(unevenness, 1) + self.tiny).sqrt()
        return torch.stack([spread, third / (variance * spread), fourth / variance / variance, variability], 2)

    def measures(self) -> list[Measure]:
        whole = (0.0, self.top_hz)
        moments = [("std", "µV", True), ("skewness", "", False), ("kurtosis", "", True), ("variability", "dB", True)]
        parts = [
            ("the slope", whole, moments[1:3]),
            ("the signal", whole, moments),
            *((*b, moments) for b in passed_bands(self.dwt, self.rate, self.top_hz)[: self.n_bands]),
        ]
        return [Measure(f"line length ({hertz(whole)})", "line length", whole, "µV/s", True)] + [
            Measure(f"{measure} of {name} ({hertz(band)})", measure, band, unit, log)
            for name, band, measures in parts
            for measure, unit, log in measures
        ]
