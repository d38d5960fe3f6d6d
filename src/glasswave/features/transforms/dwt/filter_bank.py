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
    """Its float64 buffers stay behind when it moves to a device that has no such type."""

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        def move(tensor: Tensor) -> Tensor:
            stays = tensor.dtype == torch.float64 and not has_float64(fn(tensor.new_empty(0, dtype=torch.int32)).device)
            return tensor if stays else fn(tensor)

        return super()._apply(move, recurse)


class FixedFilters(_Float64Filters):
    """Returns `(4, taps)`: analysis low and high pass in the order of correlation, then synthesis low and high pass."""

    def __init__(self, wavelet: pywt.Wavelet) -> None:
        super().__init__()
        taps = np.array([wavelet.dec_lo[::-1], wavelet.dec_hi[::-1], wavelet.rec_lo, wavelet.rec_hi])
        self.taps = nn.Buffer(torch.from_numpy(taps))

    def forward(self) -> Tensor:
        return self.taps


class LatticeFilters(_Float64Filters, Resizable):
    """The same four filters as a product of plane rotations, which is orthogonal for any angles.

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
    """From `(..., rotations)` to `(..., 2, taps)`: a low-pass and a high-pass filter, with two taps a rotation."""
    cos, sin = angles.cos().unsqueeze(-1).unbind(-2), angles.sin().unsqueeze(-1).unbind(-2)
    low, high = torch.cat([cos[0], sin[0]], -1), torch.cat([-sin[0], cos[0]], -1)
    for step in range(1, angles.shape[-1]):
        early, late = functional.pad(low, [0, 2]), functional.pad(high, [2, 0])
        low, high = cos[step] * early + sin[step] * late, cos[step] * late - sin[step] * early
    return torch.stack([low, -high], -2)


def _lattice_angles(low: np.ndarray) -> np.ndarray:
    """Undo the rotations one at a time: each is the one that makes both filters two taps shorter."""
    high = low[::-1] * (-1.0) ** np.arange(1, len(low) + 1)
    angles = []
    while len(low) > 2:
        end = int(np.argmax(np.hypot(low[:2], high[:2])))
        angle = np.arctan2(-high[end], low[end])
        cos, sin = np.cos(angle), np.sin(angle)
        low, high = (cos * low - sin * high)[:-2], (sin * low + cos * high)[2:]
        angles.append(angle)
    return np.array([np.arctan2(low[1], low[0]), *reversed(angles)])
