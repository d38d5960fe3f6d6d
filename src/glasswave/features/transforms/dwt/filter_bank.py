"""Wavelet filters: fixed ones from PyWavelets, and learnable ones that stay orthogonal."""

from collections.abc import Callable
from typing import Self

import numpy as np
import pywt
import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.errors import GlasswaveError
from glasswave.tensors.devices import has_float64
from glasswave.tensors.resizable import Resizable


class _Float64Filters(nn.Module):
    """A module whose float64 buffers stay where they are when it moves to a device without float64."""

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        def move(tensor: Tensor) -> Tensor:
            if tensor.dtype == torch.float64:
                # An empty tensor of integers shows where `fn` sends tensors, and fits any device.
                target = fn(tensor.new_empty(0, dtype=torch.int32)).device
                if not has_float64(target):
                    return tensor
            return fn(tensor)

        return super()._apply(move, recurse)


class FixedFilters(_Float64Filters):
    """The four filters of a wavelet, which calling the module returns as `(4, taps)`.

    The first two are the analysis low-pass and high-pass, reversed for correlation. The synthesis pair follows.
    """

    def __init__(self, wavelet: pywt.Wavelet) -> None:
        super().__init__()
        taps = np.array([wavelet.dec_lo[::-1], wavelet.dec_hi[::-1], wavelet.rec_lo, wavelet.rec_hi])
        self.taps = nn.Buffer(torch.from_numpy(taps))

    def forward(self) -> Tensor:
        return self.taps


class LatticeFilters(_Float64Filters, Resizable):
    """Learnable filters in the format of `FixedFilters`, made of plane rotations, and so orthogonal at any angles.

    The learned offsets sum to zero, so that the high-pass filter keeps its zero at 0 Hz.
    """

    def __init__(self, wavelet: pywt.Wavelet) -> None:
        super().__init__()
        self.angles = nn.Buffer(torch.from_numpy(_lattice_angles(np.array(wavelet.rec_lo))))
        self.offsets = nn.Parameter(torch.zeros(len(self.angles)))
        if not wavelet.orthogonal or not torch.allclose(self(), FixedFilters(wavelet)(), rtol=0, atol=1e-7):
            raise GlasswaveError(
                f"The filters of {wavelet.name} cannot be learned. Choose a short orthogonal wavelet, such as db2-db10."
            )

    def forward(self) -> Tensor:
        offsets = self.offsets.to(self.angles.device).to(self.angles.dtype)
        pair = lattice(self.angles + offsets - offsets.mean())
        return torch.cat([pair, pair])


def lattice(angles: Tensor) -> Tensor:
    """Build an orthogonal low-pass and high-pass filter from rotation angles.

    Maps `(..., rotations)` to `(..., 2, taps)`, with two taps for each rotation.
    """
    # One (..., 1) tensor for each rotation.
    cos = angles.cos().unsqueeze(-1).unbind(-2)
    sin = angles.sin().unsqueeze(-1).unbind(-2)
    low = torch.cat([cos[0], sin[0]], -1)
    high = torch.cat([-sin[0], cos[0]], -1)
    for step in range(1, angles.shape[-1]):
        # Delay the high-pass by two taps, and rotate the pair.
        early = functional.pad(low, [0, 2])
        late = functional.pad(high, [2, 0])
        low = cos[step] * early + sin[step] * late
        high = cos[step] * late - sin[step] * early
    return torch.stack([low, -high], -2)


def _lattice_angles(low: np.ndarray) -> np.ndarray:
    """Return the angles from which `lattice` builds this low-pass filter.

    The rotations are undone from the last to the first: each is the one that makes both filters two taps shorter.
    """
    high = low[::-1] * (-1.0) ** np.arange(1, len(low) + 1)
    angles = []
    while len(low) > 2:
        # Either of the first two taps gives the angle; the larger gives it more precisely.
        tap = int(np.argmax(np.hypot(low[:2], high[:2])))
        angle = np.arctan2(-high[tap], low[tap])
        early = np.cos(angle) * low - np.sin(angle) * high
        late = np.sin(angle) * low + np.cos(angle) * high
        low = early[:-2]
        high = late[2:]
        angles.append(angle)
    first_angle = np.arctan2(low[1], low[0])
    return np.array([first_angle, *reversed(angles)])
