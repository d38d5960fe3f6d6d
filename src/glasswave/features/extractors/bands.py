"""Frequency bands as weights on the bins of a spectrum."""

import math

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.features.base import Layout
from glasswave.features.transforms.welch import Welch
from glasswave.options import NonNegative, Positive

# A learned edge moves by at most this share of its band's width. It is under a half, so the two edges never cross.
REACH = 0.45
BandTable = dict[str, tuple[NonNegative, Positive]]


def welch_for(layout: Layout, segment_s: float) -> Welch:
    """Return a Welch estimator with segments of `segment_s` seconds, or of the whole window if that is shorter."""
    nperseg = min(layout.window_samples, round(segment_s * layout.sfreq))
    return Welch(layout.sfreq, max(2, nperseg))


class Bands(nn.Module):
    """Frequency bands, whose edges can be learned. `density @ bands()` is the power in each band.

    A bin that an edge cuts counts in part. That makes the power differentiable in the edges, which lie at
    `start + reach · tanh(shift)`.

    Attributes:
        top_hz: No band reaches higher: half the sampling rate, or `max_hz` if that is lower.
        names: The names of the bands that start below `top_hz`.
        given: Their edges as configured, in Hz, cut off at `top_hz`.
        centres: `(bins,)`, the frequency of each bin of the spectrum.
        start: `(bands, 2)`, the edges at a shift of 0.
        reach: `(bands, 1)`, how far in Hz the edges can move from `start`; 0 unless `learnable`.
        shift: `(bands, 2)`, the learned parameter.
    """

    def __init__(self, bands: BandTable, welch: Welch, learnable: bool, max_hz: float | None = None) -> None:
        super().__init__()
        self.nyquist = welch.sfreq / 2
        self.top_hz = min(self.nyquist, max_hz or math.inf)
        self.resolution = welch.sfreq / welch.nperseg
        if backwards := [name for name, (low, high) in bands.items() if low >= high]:
            raise GlasswaveError(f"In features.bands, {listing(backwards)} must be [low, high] in Hz, low first.")
        if max_hz:
            bands = {name: band for name, band in bands.items() if band[0] < max_hz}
            if not bands:
                raise GlasswaveError(f"No band of features.bands starts below features.max_hz={max_hz:g}.")
        self.names = [name for name, (low, _) in bands.items() if low < self.nyquist - self.resolution]
        if not self.names:
            raise GlasswaveError(f"No band of features.bands fits below {self.nyquist:g} Hz, half the sampling rate.")
        if too_high := [name for name in bands if name not in self.names]:
            warn(f"Left out the bands {listing(too_high)}: the signal ends at {self.nyquist:g} Hz.")

        edges = torch.tensor([bands[name] for name in self.names]).float()
        self.start = nn.Buffer(edges.clamp_max(self.top_hz))
        self.given: list[list[float]] = self.start.tolist()
        self.centres = nn.Buffer(torch.arange(welch.nperseg // 2 + 1) * self.resolution)
        reach_share = REACH if learnable else 0.0
        self.reach = nn.Buffer(reach_share * self.start.diff())
        shift = torch.zeros(len(self.names), 2)
        self.shift = nn.Parameter(shift) if learnable else nn.Buffer(shift)

    def forward(self) -> Tensor:
        return self.weights(self.edges())

    def edges(self) -> Tensor:
        """Return the current edges in Hz, as `(bands, 2)`."""
        return self.edges_at(self.shift)

    def edges_at(self, shift: Tensor) -> Tensor:
        """Return the edges in Hz that this `shift` would give, as `(bands, 2)`."""
        return (self.start + self.reach * shift.tanh()).clamp(0.0, self.top_hz)

    def weights(self, edges: Tensor) -> Tensor:
        """Return `(bins, bands)`: how many Hz of each bin lie in each band with these `(bands, 2)` edges."""
        centres = self.centres[:, None]
        half_bin = self.resolution / 2
        overlap_top = torch.minimum(centres + half_bin, edges[:, 1])
        overlap_bottom = torch.maximum(centres - half_bin, edges[:, 0])
        return (overlap_top - overlap_bottom).clamp_min(0)

    def limits(self) -> Tensor:
        """Return `(bands, 2)`: the lowest and the highest frequency that each learned band may cover."""
        given = self.start.new_tensor(self.given)
        return given + REACH * given.diff() * given.new_tensor([-1, 1])

    def restart(self, edges: Tensor) -> None:
        """Make these edges the `start` for further learning, with a `reach` that stays within the `limits`."""
        distance_to_limits = (self.limits() - edges).abs().amin(1, keepdim=True)
        self.reach.copy_(torch.minimum(REACH * edges.diff(), distance_to_limits))
        self.start.copy_(edges)

    def ranges(self) -> list[tuple[str, tuple[float, float]]]:
        """Return each band's name and current edges in Hz."""
        return [(name, (low, high)) for name, (low, high) in zip(self.names, self.edges().tolist(), strict=True)]

    def reachable_bins(self) -> list[tuple[int, int]]:
        """Return for each band the first bin that it can reach at any `shift`, and the bin after the last."""
        lowest_hz = self.start[:, 0] - self.reach[:, 0]
        highest_hz = self.start[:, 1] + self.reach[:, 0]
        first = (lowest_hz / self.resolution + 0.5).floor().clamp_min(0).long()
        stop = (highest_hz / self.resolution + 0.5).ceil().clamp_max(len(self.centres)).long()
        return list(zip(first.tolist(), stop.tolist(), strict=True))
