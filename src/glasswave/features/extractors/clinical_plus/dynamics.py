"""How the signal moves within its window: the envelopes of its bands, and its shape at several time scales."""

import math

import torch
from torch import Tensor, nn

from glasswave.features.base import Layout, hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.clinical.low_passed import LowPassed
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.transforms.banded import correlate_bank
from glasswave.features.transforms.ranks import ranked

KERNEL_S = 1.0
STEP_S = 0.125
MIN_STEPS = 16
QUANTILES = {"quiet amplitude": 0.1, "median amplitude": 0.5, "burst amplitude": 0.9}
SCALES = 5
FINEST_S = 0.01
# In mean absolute changes: a smooth stand-in for the sign of a change.
SIGN_SHARPNESS = 3.2


class Dynamics(LowPassed):
    """Envelopes of the `bands` that end by `top_hz`, from filters that lie wholly inside the window; then shapes."""

    def __init__(self, layout: Layout, bands: Bands, top_hz: float) -> None:
        super().__init__(layout, top_hz)
        self.bands, self.tiny, self.sharpness = bands, TINY, SIGN_SHARPNESS
        below = bands.start[:, 1] <= top_hz
        self.chosen = nn.Buffer((below if below.any() else ~below).nonzero()[:, 0])
        samples = self.lowered(torch.zeros(1, 1, layout.window_samples)).shape[1]
        taps = max(2, min(round(KERNEL_S * self.rate), samples // 2))
        self.step = max(1, min(round(STEP_S * self.rate), (samples - taps) // MIN_STEPS))
        # Half-way between samples, so that no time is zero and the sinc needs no special case.
        self.times = nn.Buffer((torch.arange(taps) - taps // 2 + 0.5)[:, None] / self.rate)
        self.taper = nn.Buffer(torch.hann_window(taps + 2, periodic=False)[1:-1, None].clone())
        last = (samples - taps) // self.step
        self.ranks = nn.Buffer(torch.tensor([round(share * last) for share in QUANTILES.values()]))
        lags = [2**power for power in range(round(math.log2(max(1, FINEST_S * self.rate))) + SCALES)]
        self.lags = [lag for lag in lags if lag == 1 or 6 * lag <= samples]
        self.measured = self.lags[min(len(lags) - SCALES, len(self.lags) - 1) :]

    def _filters(self, chosen: Tensor) -> Tensor:
        """`(taps, 2 · bands)`: windowed band-passes in cosine and sine phase, which pass a band's centre unchanged."""
        low, high = self.bands.edges().index_select(0, chosen).unbind(1)
        angle, phase = math.pi * (high - low) * self.times, math.pi * (high + low) * self.times
        shape = self.taper * angle.sin() / angle
        filters = torch.cat([shape * phase.cos(), shape * phase.sin()], 1) * (2 / shape.sum(0)).repeat(2)
        # A short filter would let drift into the slow bands.
        return filters - self.taper * filters.sum(0) / self.taper.sum()

    def envelopes(self, rows: Tensor, chosen: Tensor) -> Tensor:
        parts, count = correlate_bank(rows, self._filters(chosen), self.step), chosen.shape[0]
        squares = parts * parts
        levels = (ranked((squares[:, :count] + squares[:, count:]).contiguous(), self.ranks) + self.tiny).sqrt()
        return torch.cat([levels, levels[:, :, 2:] / levels[:, :, :1]], 2).flatten(1)

    def shapes(self, rows: Tensor, measured: list[int]) -> Tensor:
        """At each lag, `rows` are sums of that many samples. Both measures are free of scale."""
        found: list[Tensor] = []
        for lag in self.lags:
            if lag in measured:
                change = rows[:, lag:] - rows[:, :-lag]
                size = change.abs().mean(1) + 1e-4
                bend = (change[:, lag:] - change[:, :-lag]).abs_().mean(1) + 1e-4
                # tanh(z) = 2·sigmoid(2z) − 1, which takes a fraction of the time on a CPU.
                rising = (change * (2 * self.sharpness / size[:, None])).sigmoid_().mean(1)
                found += [200 * (rising - 0.5), bend / size]
            if lag < measured[-1]:
                rows = rows[:, :-lag] + rows[:, lag:]
        return torch.stack(found, 1)

    def forward(self, rows: Tensor) -> Tensor:
        """From the `lowered` rows to `(rows, measures)`."""
        return torch.cat([self.envelopes(rows, self.chosen), self.shapes(rows, self.measured)], 1)

    def measures(self) -> list[Measure]:
        ranges = self.bands.ranges()
        envelopes = [
            Measure(f"{measure} of {name} ({hertz(band)})", measure, band, unit, True)
            for name, band in (ranges[index] for index in self.chosen.tolist())
            for measure, unit in [*((measure, "µV") for measure in QUANTILES), ("burstiness", "")]
        ]
        return envelopes + [
            Measure(f"{measure} at {1000 * lag / self.rate:.0f} ms", measure, (0.0, top_hz), unit, log)
            for lag in self.measured
            for top_hz in [min(self.top_hz, self.rate / lag / 2)]
            for measure, unit, log in (("rise–fall imbalance", "%", False), ("roughness", "", True))
        ]
