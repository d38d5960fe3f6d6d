"""The measures that clinical EEG reading and its literature use, as one feature module."""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.features.base import Column, Extractor, Layout
from glasswave.features.extractors.bands import Bands, BandTable, welch_for
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.narrowing import ChannelSums, MeasureFamily, narrow
from glasswave.features.extractors.clinical.pairs import PairMeasures
from glasswave.features.extractors.clinical.spectral import SpectralMeasures
from glasswave.features.extractors.clinical.waveform import WaveformMeasures
from glasswave.features.extractors.sub_bands import WaveletUnits
from glasswave.features.transforms.welch import summed_power
from glasswave.options import Positive

# Whole-spectrum and waveform measures end this far below the lowest mains frequency.
MAINS_CLEARANCE_HZ = 5.0
# Bins this near to a mains harmonic are left out. The main lobe of a Hann window reaches two bins to each side.
MASKED_BINS = 2.5


def _clear_of_mains(bands: Bands, mains: list[float]) -> Tensor:
    """Return `(bins,)`: 0 for the bins around each harmonic of the mains, and 1 for the others."""
    clear = torch.ones_like(bands.centres)
    for hz in mains:
        nearest_harmonic = hz * (bands.centres / hz).round().clamp_min(1)
        clear *= (bands.centres - nearest_harmonic).abs() > MASKED_BINS * bands.resolution
    return clear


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
        wavelet_units: `signal` gives a sub-band's size in the signal's µV; `coefficients` gives it √2 times larger for
            each level, as PyWavelets does.
        max_hz: Where the bands end at the latest. `Restricted` removes what lies above from the windows.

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
        wavelet_units: WaveletUnits = "signal",
        max_hz: Positive | None = None,
    ) -> None:
        super().__init__()
        self.layout = layout
        self.tiny = TINY  # TorchScript reads no global constants.

        # At least three segments where a window has two seconds, so that its ends count too.
        window_s = layout.window_samples / layout.sfreq
        max_segment_s = max(0.5, window_s / 2)
        self.welch = welch_for(layout, min(segment_s, max_segment_s))
        # The default bands reach past what slow recordings hold. Dropping them here spares the user a warning.
        fitting_bands = {name: band for name, band in bands.items() if band[0] < 0.45 * layout.sfreq}
        self.bands = Bands(fitting_bands or bands, self.welch, learnable, max_hz)
        self.clear = nn.Buffer(_clear_of_mains(self.bands, mains))

        top_hz = min([self.bands.top_hz, *(hz - MAINS_CLEARANCE_HZ for hz in mains)])
        self.spectral = SpectralMeasures(self.bands, top_hz)
        self.waveform = WaveformMeasures(layout, top_hz, wavelet, learnable, wavelet_units)
        self.pairs = PairMeasures(layout, self.bands, correlations)
        # No measure reads a higher bin of the spectrum.
        self.n_bins = max(self.spectral.stop + 1, *(stop for _, stop in self.pairs.band_bins))
        self.log = nn.Buffer(torch.tensor([measure.log for measure in self.measures()]))

    def forward(self, x: Tensor) -> Tensor:
        return self.features_and_sources(x)[0]

    def features_and_sources(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the features, and two intermediate results that further measures can reuse.

        Returns:
            features: `(batch, features)`.
            lowpassed: `(batch · channels, fewer samples)`, the signal below the mains.
            density: `(batch, channels, bins)`, Welch's density.
        """
        x = x.contiguous()
        n_channels = x.shape[1]
        spectra, density, band_weights, power = self.spectrum(x)
        lowpassed = self.waveform.lowpassed(x)
        spectral = self.spectral(density, power)
        waveform = self.waveform(lowpassed).unflatten(0, [-1, n_channels])
        per_channel = torch.cat([spectral, waveform], 2)  # (batch, channels, measures)
        if n_channels == 1:
            return per_channel[:, 0], lowpassed, density

        geometric_means = per_channel.clamp_min(self.tiny).log().mean(1).exp()
        means = torch.where(self.log, geometric_means, per_channel.mean(1))  # (batch, measures)
        features = torch.cat([per_channel.flatten(1), means, self.pairs(spectra, band_weights, power)], 1)
        return features, lowpassed, density

    def spectrum(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Return the spectral quantities that the measures of `(batch, channels, samples)` are computed from.

        Returns:
            spectra: `(batch, channels, segments, bins, 2)`, the real and imaginary parts of Welch's segments.
            density: `(batch, channels, bins)`, Welch's density.
            band_weights: `(bins, bands)`, what turns squared spectra into band powers, without the mains.
            power: `(batch, channels, bands)`, the band powers.
        """
        n_channels = x.shape[1]
        rows = x.flatten(0, 1)
        spectra = self.welch.segment_spectra(rows)[:, :, : self.n_bins]  # (rows, segments, bins, 2)
        scale = self.welch.bin_scale(rows) / spectra.shape[1]
        energy = summed_power(spectra).unflatten(0, [-1, n_channels])  # (batch, channels, bins)
        band_weights = (self.bands() * (self.clear * scale)[:, None])[: self.n_bins]
        density = energy * scale[: self.n_bins]
        spectra = spectra.unflatten(0, [-1, n_channels])
        power = energy @ band_weights + self.tiny
        return spectra, density, band_weights, power

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        density = self.spectrum(x)[1]
        lowpassed = self.waveform.lowpassed(x).unflatten(0, x.shape[:2])
        return [(self.bands, density * self.clear[: self.n_bins]), (self.waveform.dwt, lowpassed)]

    def narrowed(self, wanted: Tensor) -> nn.Module:
        return narrow(self, self, self.measure_families(), self.channel_sums(), wanted)

    def measure_families(self) -> list[MeasureFamily]:
        """Describe how to compute a few of the `measures` without the others."""
        # Each band has an absolute and a relative power.
        n_powers = 2 * len(self.bands.names) + len(self.spectral.ratios)
        n_shapes = len(self.spectral.measures(self.bands)) - n_powers
        return [
            MeasureFamily("power", [n_powers], lambda power, _: self.spectral.powers(power)),
            MeasureFamily("density", [n_shapes], lambda density, _: self.spectral.shape(density)),
            MeasureFamily("lowpassed", self.waveform.group_sizes(), self.waveform.measure_groups),
        ]

    def channel_sums(self) -> list[ChannelSums]:
        """Describe the columns before those of the pairs, as sums of the `measures` over the channels."""
        n_channels = len(self.layout.channels)
        measures = range(len(self.log))
        sums = [ChannelSums.single_channels(measures, n_channels, self.log.device)]
        if n_channels > 1:
            equal_weights = self.clear.new_full([1, n_channels], 1 / n_channels)
            sums.append(ChannelSums(measures, self.log, equal_weights))
        return sums

    def measures(self) -> list[Measure]:
        """List what is measured on each channel."""
        return self.spectral.measures(self.bands) + self.waveform.measures()

    def columns(self) -> list[Column]:
        channels = self.layout.channels
        measures = self.measures()
        columns = [measure.column(f"on {name}", (name,)) for name in channels for measure in measures]
        if len(channels) > 1:
            columns += [measure.column("over all channels", channels) for measure in measures]
        return columns + self.pairs.columns(self.bands)
