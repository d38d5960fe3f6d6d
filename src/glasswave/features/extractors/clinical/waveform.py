"""Measures of one channel's waveform, whole and by wavelet sub-band."""

import torch
from torch import Tensor

from glasswave.features.base import Layout, hertz
from glasswave.features.extractors.clinical.low_passed import LowPassed
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.sub_bands import WaveletUnits, dwt_for, passed_bands, sub_band_gains, sub_bands
from glasswave.features.transforms.dwt.learned import LearnedDWT

# Variability compares the power in up to this many consecutive parts of the window.
MAX_PARTS = 6


class WaveformMeasures(LowPassed):
    """Line length, and the shape statistics of the signal, its slope and its wavelet sub-bands.

    The measures come in groups that can be computed separately: 0 is the line length, 1 the shape of the slope, 2 the
    shape of the signal, and each further group the shape of one sub-band, from the approximation up.
    """

    def __init__(self, layout: Layout, top_hz: float, wavelet: str, learnable: bool, units: WaveletUnits) -> None:
        super().__init__(layout, top_hz)
        # TorchScript reads no global constants.
        self.tiny = TINY
        self.max_parts = MAX_PARTS
        # Filtering leaves out up to a sixteenth of the window at each end.
        trimmed = layout.window_samples // 8 if self.filtered else 0
        samples = (layout.window_samples - trimmed) // self.stride
        self.dwt = dwt_for(self.rate, samples, wavelet, None, "symmetric", learnable)
        self.gains = sub_band_gains(self.dwt.level, units)
        # Sub-bands that the low-pass has all but emptied are not measured.
        bands = sub_bands(self.rate, self.dwt.level)
        self.n_bands = sum(low < 0.8 * top_hz for _, (low, _) in bands)
        if isinstance(self.dwt, LearnedDWT):
            self.dwt.used = self.n_bands

    def forward(self, rows: Tensor) -> Tensor:
        """Map the output of `lowpassed`, `(rows, samples)`, to `(rows, measures)`."""
        return self.measure_groups(rows, list(range(3 + self.n_bands)))

    def group_sizes(self) -> list[int]:
        """Return the number of measures in each group."""
        return [1, 2, 4] + [4] * self.n_bands

    def measure_groups(self, rows: Tensor, groups: list[int]) -> Tensor:
        """Return `(rows, measures)` for only these groups, which must be in ascending order."""
        needs_slope = groups[0] < 2
        needs_sub_bands = groups[-1] > 2
        # Group g is the shape of `signals[g - 1]`. Where the slope is not needed, `rows` only holds its place.
        slope = rows[:, 1:] - rows[:, :-1] if needs_slope else rows
        signals = [slope, rows]
        if needs_sub_bands:
            signals += self.dwt(rows)

        measured: list[Tensor] = []
        if groups[0] == 0:
            line_length = slope.abs().mean(1, keepdim=True) * self.rate
            measured.append(line_length)
            groups = groups[1:]
        if len(groups) > 0:
            gains = [self.gains[group - 3] if group > 2 else 1.0 for group in groups]
            shapes = self._shapes([signals[group - 1] for group in groups], gains).flatten(1)
            if groups[0] == 1:
                # Of the slope's four statistics, only skewness and kurtosis are kept.
                measured += [shapes[:, 1:3], shapes[:, 4:]]
            else:
                measured.append(shapes)
        return torch.cat(measured, 1)

    def _shapes(self, signals: list[Tensor], gains: list[float]) -> Tensor:
        """Return `(rows, signals, 4)`: the std, skewness, kurtosis, and the std of the power in dB over time.

        Each signal's std is multiplied by its gain. The other three do not depend on the scale.
        """
        moments: list[Tensor] = []
        log_power_variances: list[Tensor] = []
        for signal in signals:
            centred = signal - signal.mean(1, keepdim=True)
            squares = centred * centred
            moments += [squares.mean(1), (squares * centred).mean(1), (squares * squares).mean(1)]

            n_parts = max(1, min(self.max_parts, signal.shape[1] // 2))
            part_samples = signal.shape[1] // n_parts
            powers = squares[:, : part_samples * n_parts].unflatten(1, [n_parts, -1]).mean(2)  # (rows, parts)
            log_powers = (powers + self.tiny).log10()
            log_power_variances.append((log_powers - log_powers.mean(1, keepdim=True)).square().mean(1))

        # The central moments, each (rows, signals).
        second, third, fourth = torch.stack(moments, 1).unflatten(1, [len(signals), 3]).unbind(2)
        variance = second + self.tiny
        std = variance.sqrt()
        variability = 10 * (torch.stack(log_power_variances, 1) + self.tiny).sqrt()
        skewness = third / (variance * std)
        kurtosis = fourth / variance / variance
        scaled_std = torch.stack([std[:, index] * gain for index, gain in enumerate(gains)], 1)
        return torch.stack([scaled_std, skewness, kurtosis, variability], 2)

    def measures(self) -> list[Measure]:
        """Describe the outputs of `forward`, in order."""
        broadband = (0.0, self.top_hz)
        statistics = [("std", "µV", True), ("skewness", "", False), ("kurtosis", "", True), ("variability", "dB", True)]
        signals = [("the slope", broadband, statistics[1:3]), ("the signal", broadband, statistics)]
        for name, band in passed_bands(self.dwt, self.rate, self.top_hz)[: self.n_bands]:
            signals.append((name, band, statistics))

        measures = [Measure(f"line length ({hertz(broadband)})", "line length", broadband, "µV/s", True)]
        for name, band, kinds in signals:
            for kind, unit, log in kinds:
                measures.append(Measure(f"{kind} of {name} ({hertz(band)})", kind, band, unit, log))
        return measures
