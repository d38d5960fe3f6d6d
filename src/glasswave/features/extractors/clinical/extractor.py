"""The measures that clinical EEG reading and its literature use, as one feature module."""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.features.base import Column, Extractor, Layout
from glasswave.features.extractors.bands import Bands, BandTable, welch_for
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.narrowing import Family, Narrowed, Sums
from glasswave.features.extractors.clinical.pairs import PairMeasures
from glasswave.features.extractors.clinical.spectral import SpectralMeasures
from glasswave.features.extractors.clinical.waveform import WaveformMeasures
from glasswave.features.transforms.welch import summed_power
from glasswave.options import Positive

MAINS_CLEARANCE_HZ = 5.0
# Wider than the main lobe of a Hann window, which is two bins.
MASKED_BINS = 2.5


class Clinical(Extractor):
    """Spectral and waveform measures of each channel, their mean over the channels, and measures of channel pairs.

    With S Welch's density, s_f = S(f) / Σ S its share in each of B bins, and y the low-passed signal:

        power        P_b = ∫ S(f) df over band b;  also 100 · P_b / Σ P, and ratios P_a / P_b
        frequencies  peak = Σ f·s_f⁶ / Σ s_f⁶ over 4–20 Hz;  median and edge have 50% and 90% of the power below them
        entropy      −Σ s_f · log s_f / log(B + 1)
        Hjorth       activity = ∫ S(f) df,  mobility = √(Σ f²·s_f),  complexity = √(Σ f⁴·s_f) / Σ f²·s_f
        line length  mean |y[t+1] − y[t]| · rate of y
        shape        std, skewness, kurtosis, and the std of the power in dB over up to 6 parts of the window,
                     of y and each wavelet sub-band;  skewness and kurtosis of y's slope
        pairs        asymmetry = P_b(left) / P_b(right),  correlation = ∫ Re S_ij(f) df / √(P_b(i) · P_b(j))

    Whole-spectrum and waveform measures end below the lowest `mains` frequency, and band powers skip the bins around
    every harmonic: line noise tells recording sites apart, not brains. The mean over the channels is geometric for
    logarithmic measures. Maps `(batch, channels, samples)` in µV to `(batch, features)`.

    Args:
        layout: The windows' channels, rate and length.
        bands: `{name: (low, high)}` in Hz. Those that start at 0.45 of the rate or above are left out.
        mains: The line frequencies to leave out, in Hz.
        segment_s: Seconds in a Welch segment; at most half the window, unless that is under 0.5 s.
        wavelet: The wavelet of the sub-bands.
        correlations: Correlate all pairs of channels or, of more than 24, the mirrored and consecutive ones.
        learnable: Train the bands' edges and the wavelet's filters.

    Attributes:
        bands, waveform.dwt: The edges and the filters, which are fitted only if `learnable`.

    Source:
        The project's own choice of standard measures.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        bands: BandTable,
        mains: list[Annotated[float, Field(ge=15)]],
        segment_s: Positive,
        wavelet: str,
        correlations: bool,
        learnable: bool,
    ) -> None:
        super().__init__()
        self.layout, self.tiny = layout, TINY
        # At least three segments where a window has two seconds, so that its ends count too.
        self.welch = welch_for(layout, min(segment_s, max(0.5, layout.window_samples / layout.sfreq / 2)))
        # The default bands reach past what slow recordings hold, which is no news to the user.
        fitting = {name: band for name, band in bands.items() if band[0] < 0.45 * layout.sfreq}
        self.bands = Bands(fitting or bands, self.welch, learnable)
        top_hz = min([layout.sfreq / 2, *(hz - MAINS_CLEARANCE_HZ for hz in mains)])
        centres, clear = self.bands.centres, torch.ones_like(self.bands.centres)
        for hz in mains:
            clear *= (centres - hz * (centres / hz).round().clamp_min(1)).abs() > MASKED_BINS * self.bands.resolution
        self.clear = nn.Buffer(clear)
        self.spectral = SpectralMeasures(self.bands, top_hz)
        self.waveform = WaveformMeasures(layout, top_hz, wavelet, learnable)
        self.pairs = PairMeasures(layout, self.bands, correlations)
        # No measure looks at the spectrum above these.
        self.bins = max(self.spectral.stop + 1, *(stop for _, stop in self.pairs.spans))
        self.log = nn.Buffer(torch.tensor([measure.log for measure in self.measures()]))

    def forward(self, x: Tensor) -> Tensor:
        return self.with_sources(x)[0]

    def with_sources(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The features, and what further measures can share with them: the low-passed rows and the density."""
        x = x.contiguous()
        spectra, density, weights, power = self.spectrum(x)
        lowered = self.waveform.lowered(x)
        own = torch.cat([self.spectral(density, power), self.waveform(lowered).unflatten(0, [-1, x.shape[1]])], 2)
        if x.shape[1] == 1:
            return own[:, 0], lowered, density
        typical = torch.where(self.log, own.clamp_min(self.tiny).log().mean(1).exp(), own.mean(1))
        return torch.cat([own.flatten(1), typical, self.pairs(spectra, weights, power)], 1), lowered, density

    def spectrum(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The segments' spectra, the density, the weights of a spectrum's squares in each band, and the band powers."""
        rows = x.flatten(0, 1)
        spectra = self.welch.segment_spectra(rows)[:, :, : self.bins]
        scale = self.welch.bin_scale(rows) / spectra.shape[1]
        energy = summed_power(spectra).unflatten(0, [-1, x.shape[1]])
        weights = (self.bands() * (self.clear * scale)[:, None])[: self.bins]
        density = energy * scale[: self.bins]
        return spectra.unflatten(0, [-1, x.shape[1]]), density, weights, energy @ weights + self.tiny

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        density, lowered = self.spectrum(x)[1], self.waveform.lowered(x).unflatten(0, x.shape[:2])
        return [(self.bands, density * self.clear[: self.bins]), (self.waveform.dwt, lowered)]

    def narrowed(self, wanted: Tensor) -> nn.Module:
        return Narrowed.of(self, self, self.families(), self.sums(), wanted)

    def families(self) -> list[Family]:
        """How to compute `measures` a few at a time."""
        spectral, waveform = self.spectral, self.waveform
        powers = 2 * len(self.bands.names) + len(spectral.ratios)
        return [
            Family("power", [powers], lambda power, _: spectral.powers(power)),
            Family("density", [len(spectral.measures(self.bands)) - powers], lambda rows, _: spectral.shape(rows)),
            Family("lowered", waveform.widths(), waveform.some),
        ]

    def sums(self) -> list[Sums]:
        """How the columns before those of the pairs follow from `measures`."""
        count, measures = len(self.layout.channels), range(len(self.log))
        means = [Sums(measures, self.log, self.clear.new_full([1, count], 1 / count))] * (count > 1)
        return [Sums.on_each(measures, count, self.log.device), *means]

    def measures(self) -> list[Measure]:
        """What is measured on each channel."""
        return self.spectral.measures(self.bands) + self.waveform.measures()

    def columns(self) -> list[Column]:
        channels, measures = self.layout.channels, self.measures()
        places = [(f"on {name}", (name,)) for name in channels] + [("over all channels", channels)] * (
            len(channels) > 1
        )
        return [measure.on(*place) for place in places for measure in measures] + self.pairs.columns(self.bands)
