"""Low-pass filtering below the mains, for the measures that are taken on the waveform."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.features.base import Layout
from glasswave.features.transforms.banded import correlate_long
from glasswave.features.transforms.extension import extension

TRANSITION_HZ = 9.0
KAISER_BETA = 4.5


def _low_pass(sfreq: float, cutoff: float) -> Tensor:
    """Return `(1, taps)`: a Kaiser-windowed sinc, about 50 dB down at half the transition past `cutoff`."""
    half = math.ceil(1.5 * sfreq / TRANSITION_HZ)
    sinc = np.sinc(2 * cutoff / sfreq * np.arange(-half, half + 1))
    taps = sinc * np.kaiser(2 * half + 1, KAISER_BETA)
    return torch.from_numpy(taps / taps.sum()).float()[None]


class LowPassed(nn.Module):
    """A base class for measures of the signal below `top_hz`.

    Attributes:
        filtered: Whether the signal reaches far enough past `top_hz` to need the filter.
        stride: The factor by which the filtered signal is decimated.
        rate: The sampling rate after decimation, in Hz.
    """

    def __init__(self, layout: Layout, top_hz: float) -> None:
        super().__init__()
        self.top_hz = top_hz
        self.filtered = top_hz + TRANSITION_HZ / 2 < layout.sfreq / 2
        alias_free_stride = int(layout.sfreq / (2 * top_hz + TRANSITION_HZ))
        # A short window keeps about 16 samples at least.
        self.stride = max(1, min(alias_free_stride, layout.window_samples // 16))
        self.rate = layout.sfreq / self.stride
        self.low_pass = nn.Buffer(_low_pass(layout.sfreq, top_hz))

    def lowpassed(self, x: Tensor) -> Tensor:
        """Remove the mean, filter and decimate: `(batch, channels, samples)` to `(batch · channels, fewer samples)`."""
        rows = (x - x.mean(2, keepdim=True)).flatten(0, 1)
        if self.filtered:
            length = rows.shape[1]
            # Mirrored line noise is no sine, and leaks through the filter, so the very ends are left out.
            padding = max(0, self.low_pass.shape[1] // 2 - length // 16)
            before = extension(rows, -padding, 0, "reflect")
            after = extension(rows, length, length + padding, "reflect")
            rows = correlate_long([before, rows, after], self.low_pass, self.stride)
        return rows
