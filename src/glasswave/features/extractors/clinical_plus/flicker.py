"""How strongly the EEG follows a flicker at each frequency, for steady-state responses such as the SSVEP."""

import copy
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.errors import listing, warn
from glasswave.features.anatomy import posterior_channels
from glasswave.features.base import Column, Layout
from glasswave.features.extractors.clinical.low_passed import LowPassed
from glasswave.features.extractors.clinical.measure import TINY
from glasswave.features.transforms.whitening import whitening_matrix

FLICKER_FOLLOWING = "flicker following"
# The frequencies that are scanned where none are given. T seconds see ±0.5 / T Hz, so the step is at most 1 / T.
SCAN_HZ = (6.0, 30.0)
SCAN_STEPS_HZ = (1.0, 0.5, 0.25)
# Longer windows are measured in segments, which bounds both the number of steps and the size of the waves.
MAX_SCAN_SEGMENT_S = 1 / SCAN_STEPS_HZ[-1]
MAX_KNOWN_SEGMENT_S = 10.0
MIN_SCAN_WINDOW_S = 1.0
MIN_KNOWN_WINDOW_S = 0.25
MAX_CHANNELS = 10
# With fewer samples for each channel, some blend of the channels follows any wave.
MIN_SAMPLES_PER_CHANNEL = 4
# A wave stays this far below the end of the low-passed signal.
CLEARANCE_HZ = 1.0
# Each channel's variance is raised by this share, so that bridged or average-referenced channels can be whitened.
RIDGE = 1e-4


def highest_wave_hz(signal: LowPassed) -> float:
    """Return the highest frequency at which a flicker, or its harmonic, can be measured on the low-passed signal."""
    return min(signal.top_hz, signal.rate / 2) - CLEARANCE_HZ


def _orthonormal_waves(frequencies: Sequence[float], n_samples: int, rate: float) -> Tensor:
    """Return for each f an orthonormal basis of the centred cosines at f and 2f, and one of the sines.

    Time counts from the middle of the samples, so the cosines are even and the sines odd, and their second half says
    it all. The result is `(cosine and sine, samples / 2, frequencies, f and 2f)`.
    """
    time_s = (np.arange(n_samples // 2) + 0.5) / rate
    phase = 2 * np.pi * np.multiply.outer(frequencies, np.outer(time_s, [1, 2]))  # (frequencies, samples / 2, 2)
    cosines = np.cos(phase) - np.cos(phase).mean(1, keepdims=True)
    bases = np.linalg.qr(np.stack([cosines, np.sin(phase)]))[0]
    return torch.tensor(bases, dtype=torch.float32).transpose(1, 2)


class Flicker(nn.Module):
    """The root mean square of the canonical correlations between some channels and the waves at f and 2f.

    It is measured on the first difference of the signal below the mains, which flattens the EEG's 1/f spectrum. The
    squared canonical correlations add up to the energy that the whitened channels have in the span of the waves, so no
    eigenvalues are needed.

    Args:
        layout: The windows' channels, rate and length.
        signal: The module that low-passes the windows.
        known_hz: The frequencies to measure, all at or below `highest_wave_hz`. None scans `SCAN_HZ`.

    Attributes:
        channels: The indices of the channels that are read.
        waves: `(cosine and sine, segment samples / 2, waves)`, the orthonormal waves of all frequencies.
        shares: `(waves, frequencies)`, what turns the energies along the waves into mean squared correlations.
    """

    def __init__(self, layout: Layout, signal: LowPassed, known_hz: Sequence[float] | None) -> None:
        super().__init__()
        self.layout = layout
        # TorchScript reads no global constants.
        self.tiny = TINY
        self.ridge = RIDGE

        n_differences = signal.lowpassed(torch.zeros(1, 1, layout.window_samples)).shape[1] - 1
        max_segment_s = MAX_KNOWN_SEGMENT_S if known_hz else MAX_SCAN_SEGMENT_S
        self.n_segments = math.ceil(n_differences / signal.rate / max_segment_s)
        self.segment_samples = n_differences // self.n_segments // 2 * 2
        self.highest_hz = highest_wave_hz(signal)
        self.frequencies = [float(hz) for hz in known_hz or self._scanned_hz(self.segment_samples / signal.rate)]

        max_channels = min(MAX_CHANNELS, max(1, self.segment_samples // MIN_SAMPLES_PER_CHANNEL))
        channels = posterior_channels(layout.channel_sites(), max_channels)
        self.channels = nn.Buffer(torch.tensor(channels), persistent=False)
        self.identity = nn.Buffer(torch.eye(len(channels)), persistent=False)

        waves = _orthonormal_waves(self.frequencies, self.segment_samples, signal.rate)
        is_used = torch.tensor([[True, 2 * hz <= self.highest_hz] for hz in self.frequencies])
        n_correlations = (2 * is_used.sum(1)).clamp_max(len(channels))
        frequency_of_wave = is_used.nonzero()[:, 0]
        self.waves = nn.Buffer(waves[:, :, is_used], persistent=False)
        self.shares = nn.Buffer(torch.diag(1 / n_correlations)[frequency_of_wave], persistent=False)

    def _scanned_hz(self, segment_s: float) -> list[float]:
        """Return the frequencies of `SCAN_HZ` that the signal holds, at steps that leave no gap between them."""
        step_hz = next((step for step in SCAN_STEPS_HZ if step * segment_s <= 1), SCAN_STEPS_HZ[-1])
        lowest_hz, highest_hz = SCAN_HZ
        n_steps = int((min(highest_hz, self.highest_hz) - lowest_hz) / step_hz)
        return [lowest_hz + step * step_hz for step in range(n_steps + 1)]

    def forward(self, lowpassed: Tensor) -> Tensor:
        """Map the low-passed signal of all channels, `(batch, channels, samples)`, to `(batch, frequencies)`."""
        return self.following(lowpassed.index_select(1, self.channels))

    def following(self, lowpassed: Tensor) -> Tensor:
        """Map the low-passed signal of only the `channels` to `(batch, frequencies)`."""
        length = self.n_segments * self.segment_samples
        differences = lowpassed[:, :, 1 : length + 1] - lowpassed[:, :, :length]
        segments = differences.unflatten(2, [self.n_segments, self.segment_samples]).transpose(1, 2)
        segments = (segments - segments.mean(3, keepdim=True)).flatten(0, 1)  # (batch · segments, channels, samples)

        covariance = segments @ segments.transpose(1, 2)
        covariance = covariance + self.identity * (self.ridge * covariance + self.tiny * self.segment_samples)
        whitening = whitening_matrix(covariance, self.identity)

        # The cosines see only a segment's even part and the sines only its odd part, which halves the work.
        earlier = segments[:, :, : self.segment_samples // 2].flip(2)
        later = segments[:, :, self.segment_samples // 2 :]
        along_cosines = whitening @ ((later + earlier) @ self.waves[0])  # (batch · segments, channels, waves)
        along_sines = whitening @ ((later - earlier) @ self.waves[1])
        energies = (along_cosines * along_cosines + along_sines * along_sines).sum(1) / 2
        mean_squares = energies @ self.shares  # (batch · segments, frequencies)
        return (mean_squares.unflatten(0, [-1, self.n_segments]).mean(1) + self.tiny).sqrt()

    def narrowed(self, wanted: Tensor) -> "Flicker":
        """Return a copy that measures only the frequencies where the mask `wanted` is true."""
        wanted = wanted.to(self.shares.device)
        is_needed = self.shares[:, wanted].any(1)  # (waves,)
        narrowed = copy.deepcopy(self)
        narrowed.frequencies = [self.frequencies[index] for index in wanted.nonzero()[:, 0].tolist()]
        narrowed.waves = nn.Buffer(self.waves[:, :, is_needed], persistent=False)
        narrowed.shares = nn.Buffer(self.shares[is_needed][:, wanted], persistent=False)
        return narrowed

    def columns(self) -> list[Column]:
        """Describe the outputs of `forward`, in order. A column's band lies around the flicker's own frequency."""
        channels = tuple(self.layout.channels[index] for index in self.channels.tolist())
        if len(channels) == 1:
            place = f"on {channels[0]}"
        elif len(channels) == len(self.layout.channels):
            place = "over all channels"
        elif all(self.layout.channel_sites()[index].name for index in self.channels.tolist()):
            place = f"over the {len(channels)} rearmost channels"
        else:
            place = f"over {len(channels)} channels"
        return [
            Column(f"{FLICKER_FOLLOWING} at {hz:g} Hz {place}", FLICKER_FOLLOWING, channels, (hz - 0.5, hz + 0.5), "")
            for hz in self.frequencies
        ]


def flicker_for(layout: Layout, signal: LowPassed, known_hz: Sequence[float] | None) -> Flicker | None:
    """Return the measure at the known frequencies, or else the scan. None if the windows can carry no frequency."""
    window_s = (layout.window_samples + 1) / layout.sfreq  # A window's length is rounded to samples.
    highest_hz = highest_wave_hz(signal)
    if known_hz is None:
        can_scan = window_s >= MIN_SCAN_WINDOW_S and highest_hz >= SCAN_HZ[0]
        return Flicker(layout, signal, None) if can_scan else None

    if window_s < MIN_KNOWN_WINDOW_S or layout.window_samples < 2 * MIN_SAMPLES_PER_CHANNEL:
        warn(f"Left out features.flicker_hz: windows of {layout.window_samples / layout.sfreq:g} s are too short.")
        return None
    if too_high := [f"{hz:g}" for hz in known_hz if hz > highest_hz]:
        warn(
            f"Left out {listing(too_high)} Hz of features.flicker_hz: the sampling rate, features.mains and "
            f"features.max_hz allow up to {highest_hz:g} Hz."
        )
    # Frequencies that would have the same name count once.
    measurable = sorted({float(f"{hz:g}") for hz in known_hz if hz <= highest_hz})
    return Flicker(layout, signal, measurable) if measurable else None
