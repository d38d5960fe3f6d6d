"""Frequency bands as weights on the bins of a spectrum."""

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.features.base import Layout
from glasswave.features.transforms.welch import Welch
from glasswave.options import NonNegative, Positive

# An edge moves by less than half its band, so that the two never cross.
REACH = 0.45
BandTable = dict[str, tuple[NonNegative, Positive]]


def welch_for(layout: Layout, segment_s: float) -> Welch:
    return Welch(layout.sfreq, max(2, min(layout.window_samples, round(segment_s * layout.sfreq))))


class Bands(nn.Module):
    """Returns `(bins, bands)`: how many Hz of each bin lie in each band, so that `density @ bands()` is band power.

    A bin that an edge cuts counts in part. That makes the power differentiable in the edges, which can be learned.
    """

    def __init__(self, bands: BandTable, welch: Welch, learnable: bool) -> None:
        super().__init__()
        self.nyquist = welch.sfreq / 2
        self.resolution = welch.sfreq / welch.nperseg
        if backwards := [name for name, (low, high) in bands.items() if low >= high]:
            raise GlasswaveError(f"In features.bands, {listing(backwards)} must be [low, high] in Hz, low first.")
        self.names = [name for name, (low, _) in bands.items() if low < self.nyquist - self.resolution]
        if not self.names:
            raise GlasswaveError(f"No band of features.bands fits below {self.nyquist:g} Hz, half the sampling rate.")
        if beyond := [name for name in bands if name not in self.names]:
            warn(f"Left out the bands {listing(beyond)}: the signal ends at {self.nyquist:g} Hz.")
        self.start = nn.Buffer(torch.tensor([bands[name] for name in self.names]).float().clamp_max(self.nyquist))
        self.given: list[list[float]] = self.start.tolist()
        self.centres = nn.Buffer(torch.arange(welch.nperseg // 2 + 1) * self.resolution)
        self.reach = nn.Buffer(REACH * learnable * self.start.diff())
        shift = torch.zeros(len(self.names), 2)
        self.shift = nn.Parameter(shift) if learnable else nn.Buffer(shift)

    def edges(self) -> Tensor:
        """`(bands, 2)` in Hz."""
        return self.shifted(self.shift)

    def shifted(self, shift: Tensor) -> Tensor:
        return (self.start + self.reach * shift.tanh()).clamp(0.0, self.nyquist)

    def weights(self, edges: Tensor) -> Tensor:
        centres, half = self.centres[:, None], self.resolution / 2
        return (torch.minimum(centres + half, edges[:, 1]) - torch.maximum(centres - half, edges[:, 0])).clamp_min(0)

    def forward(self) -> Tensor:
        return self.weights(self.edges())

    def limits(self) -> Tensor:
        """`(bands, 2)`: what a learned band may cover."""
        given = self.start.new_tensor(self.given)
        return given + REACH * given.diff() * given.new_tensor([-1, 1])

    def restart(self, edges: Tensor) -> None:
        """Let gradients go on from these edges, within the limits."""
        self.reach.copy_(torch.minimum(REACH * edges.diff(), (self.limits() - edges).abs().amin(1, keepdim=True)))
        self.start.copy_(edges)

    def ranges(self) -> list[tuple[str, tuple[float, float]]]:
        return [(name, (low, high)) for name, (low, high) in zip(self.names, self.edges().tolist(), strict=True)]

    def spans(self) -> list[tuple[int, int]]:
        """For each band, the first bin that it can ever reach, and the one after the last."""
        reach = self.reach[:, 0]
        first = ((self.start[:, 0] - reach) / self.resolution + 0.5).floor().clamp_min(0).long()
        stop = ((self.start[:, 1] + reach) / self.resolution + 0.5).ceil().clamp_max(len(self.centres)).long()
        return list(zip(first.tolist(), stop.tolist(), strict=True))
