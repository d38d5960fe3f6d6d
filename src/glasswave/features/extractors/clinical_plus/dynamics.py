"""How the signal moves within its window: the envelopes of its bands, and its shape at several time scales."""

import math

import torch
from torch import Tensor, nn

from glasswave.features.base import Layout, hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.clinical.low_passed import LowPassed
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.narrowing import MeasureFamily
from glasswave.features.transforms.banded import correlate_bank
from glasswave.features.transforms.ranks import ranked

# The length of the band-pass filters, and the time between two samples of an envelope. Short windows get less.
KERNEL_S = 1.0
STEP_S = 0.125
MIN_STEPS = 16
QUANTILES = {"quiet amplitude": 0.1, "median amplitude": 0.5, "burst amplitude": 0.9}
# The shape is measured at this many time scales, which double from about the finest.
N_SCALES = 5
FINEST_SCALE_S = 0.01
# tanh(SIGN_SHARPNESS · change / mean absolute change) is a smooth stand-in for the sign of a change.
SIGN_SHARPNESS = 3.2


class Dynamics(LowPassed):
    """Quantiles of the bands' envelopes, and then rise–fall imbalance and roughness at several time scales.

    Only the `bands` that end by `top_hz` get an envelope. It is sampled where the filter lies wholly inside the window.

    Attributes:
        chosen: The indices of the bands that get an envelope.
        ranks: Where the `QUANTILES` lie among the sorted samples of an envelope.
        lags: 1, 2, 4, ... samples, up to the coarsest time scale.
        measured_lags: The last few of the `lags`, at which the shape is measured.
    """

    def __init__(self, layout: Layout, bands: Bands, top_hz: float) -> None:
        super().__init__(layout, top_hz)
        self.bands = bands
        # TorchScript reads no global constants.
        self.tiny = TINY
        self.sharpness = SIGN_SHARPNESS

        has_envelope = bands.start[:, 1] <= top_hz
        if not has_envelope.any():
            has_envelope = torch.ones_like(has_envelope)
        self.chosen = nn.Buffer(has_envelope.nonzero()[:, 0])

        samples = self.lowpassed(torch.zeros(1, 1, layout.window_samples)).shape[1]
        taps = max(2, min(round(KERNEL_S * self.rate), samples // 2))
        self.step = max(1, min(round(STEP_S * self.rate), (samples - taps) // MIN_STEPS))
        # Half-way between samples, so that no time is zero and the sinc needs no special case.
        self.times = nn.Buffer((torch.arange(taps) - taps // 2 + 0.5)[:, None] / self.rate)
        self.taper = nn.Buffer(torch.hann_window(taps + 2, periodic=False)[1:-1, None].clone())
        last_rank = (samples - taps) // self.step
        self.ranks = nn.Buffer(torch.tensor([round(quantile * last_rank) for quantile in QUANTILES.values()]))

        finest_power = round(math.log2(max(1, FINEST_SCALE_S * self.rate)))
        lags = [2**power for power in range(finest_power + N_SCALES)]
        self.lags = [lag for lag in lags if lag == 1 or 6 * lag <= samples]
        # A window too short for the finest scale is measured at the longest lag that fits.
        self.measured_lags = self.lags[min(finest_power, len(self.lags) - 1) :]

    def forward(self, rows: Tensor) -> Tensor:
        """Map the output of `lowpassed`, `(rows, samples)`, to `(rows, measures)`."""
        return torch.cat([self._envelopes(rows, self.chosen), self._shapes(rows, self.measured_lags)], 1)

    def _filters(self, band_indices: Tensor) -> Tensor:
        """Return `(taps, 2 · bands)`: band-passes in cosine and then in sine phase, with gain 1 at a band's centre."""
        low, high = self.bands.edges().index_select(0, band_indices).unbind(1)
        sinc_angle = math.pi * (high - low) * self.times  # (taps, bands)
        carrier_phase = math.pi * (high + low) * self.times
        low_pass = self.taper * sinc_angle.sin() / sinc_angle
        filters = torch.cat([low_pass * carrier_phase.cos(), low_pass * carrier_phase.sin()], 1)
        filters = filters * (2 / low_pass.sum(0)).repeat(2)
        # Remove the gain at 0 Hz, as a short filter would let drift into the slow bands.
        return filters - self.taper * filters.sum(0) / self.taper.sum()

    def _envelopes(self, rows: Tensor, band_indices: Tensor) -> Tensor:
        """Return `(rows, 4 · bands)`: for each band, the `QUANTILES` of its envelope and its burstiness."""
        n_bands = band_indices.shape[0]
        filtered = correlate_bank(rows, self._filters(band_indices), self.step)  # (rows, 2 · bands, steps)
        squares = filtered * filtered
        power = (squares[:, :n_bands] + squares[:, n_bands:]).contiguous()  # (rows, bands, steps)
        amplitudes = (ranked(power, self.ranks) + self.tiny).sqrt()  # (rows, bands, quantiles)
        burstiness = amplitudes[:, :, 2:] / amplitudes[:, :, :1]
        return torch.cat([amplitudes, burstiness], 2).flatten(1)

    def _shapes(self, rows: Tensor, measured_lags: list[int]) -> Tensor:
        """Return `(rows, 2 · lags)`: rise–fall imbalance and roughness at each of these ascending lags."""
        measured: list[Tensor] = []
        for lag in self.lags:
            # Here `rows` holds moving sums of `lag` samples. They need no dividing, as both measures are free of scale.
            if lag in measured_lags:
                change = rows[:, lag:] - rows[:, :-lag]
                mean_change = change.abs().mean(1) + 1e-4
                mean_bend = (change[:, lag:] - change[:, :-lag]).abs_().mean(1) + 1e-4
                # tanh(z) = 2·sigmoid(2z) − 1, which takes a fraction of the time on a CPU.
                rising_share = (change * (2 * self.sharpness / mean_change[:, None])).sigmoid_().mean(1)
                imbalance = 200 * (rising_share - 0.5)
                roughness = mean_bend / mean_change
                measured += [imbalance, roughness]
            if lag < measured_lags[-1]:
                rows = rows[:, :-lag] + rows[:, lag:]
        return torch.stack(measured, 1)

    def measure_families(self) -> list[MeasureFamily]:
        """Describe how to compute the measures of only some bands, or of only some time scales."""

        def envelopes(rows: Tensor, groups: list[int]) -> Tensor:
            return self._envelopes(rows, self.chosen[groups])

        def shapes(rows: Tensor, groups: list[int]) -> Tensor:
            return self._shapes(rows, [self.measured_lags[group] for group in groups])

        return [
            MeasureFamily("lowpassed", [len(QUANTILES) + 1] * len(self.chosen), envelopes),
            MeasureFamily("lowpassed", [2] * len(self.measured_lags), shapes),
        ]

    def measures(self) -> list[Measure]:
        """Describe the outputs of `forward`, in order."""
        ranges = self.bands.ranges()
        envelope_units = dict.fromkeys(QUANTILES, "µV") | {"burstiness": ""}
        measures = []
        for index in self.chosen.tolist():
            name, band = ranges[index]
            for kind, unit in envelope_units.items():
                measures.append(Measure(f"{kind} of {name} ({hertz(band)})", kind, band, unit, True))
        for lag in self.measured_lags:
            scale_ms = 1000 * lag / self.rate
            band = (0.0, min(self.top_hz, self.rate / lag / 2))
            for kind, unit, log in (("rise–fall imbalance", "%", False), ("roughness", "", True)):
                measures.append(Measure(f"{kind} at {scale_ms:.0f} ms", kind, band, unit, log))
        return measures
