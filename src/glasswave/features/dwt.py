"""The discrete wavelet transform as a torch module."""

import pywt
import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.errors import GlasswaveError
from glasswave.features.banded import correlate
from glasswave.features.filter_bank import FixedFilters, LatticeFilters

MODES = ("symmetric", "reflect", "zero", "constant", "periodic", "periodization")


def extension(x: Tensor, start: int, stop: int, mode: str) -> Tensor:
    """Samples `start` to `stop` of each row of `x`, continued past its ends as `mode` says."""
    length = x.shape[1]
    if mode == "zero":
        return x.new_zeros([x.shape[0], stop - start])
    index = torch.arange(start, stop, device=x.device)
    if mode == "symmetric":
        index = index % (2 * length)
        index = torch.minimum(index, 2 * length - 1 - index)
    elif mode == "reflect":
        period = max(2 * length - 2, 1)
        index = index % period
        index = torch.minimum(index, period - index)
    elif mode == "periodic":
        index = index % length
    elif mode == "periodization":
        index = index % (length + length % 2)
    return x.index_select(1, index.clamp(0, length - 1))


class DWT(nn.Module):
    """Multilevel discrete wavelet transform along the last axis, equal to `pywt.wavedec`.

    Maps `(..., samples)` to `[A_level, D_level, ..., D_1]`, in the input's dtype.

    Args:
        wavelet: The name of one of PyWavelets' discrete wavelets.
        level: The number of levels; by default the most that the length allows, as in PyWavelets.
        mode: How the signal continues past its ends: symmetric, reflect, zero, constant, periodic or periodization.
        learnable: Train the filters. They start as `wavelet`, which must be orthogonal, and stay orthogonal.
    """

    def __init__(
        self, wavelet: str, level: int | None = None, mode: str = "symmetric", *, learnable: bool = False
    ) -> None:
        super().__init__()
        try:
            bank = pywt.Wavelet(wavelet)
        except (ValueError, TypeError):
            raise GlasswaveError(f"{wavelet!r} is no discrete wavelet. Try db2, db5, sym4 or haar.") from None
        if mode not in MODES:
            raise GlasswaveError(f"There is no wavelet mode {mode!r}. Choose from: {', '.join(MODES)}.")
        if level is not None and level < 0:
            raise GlasswaveError(f"The wavelet level must be 0 or more, not {level}.")
        self.level = -1 if level is None else int(level)
        self.mode = mode
        self.taps: int = bank.dec_len
        self.filters = LatticeFilters(bank) if learnable else FixedFilters(bank)

    def forward(self, x: Tensor) -> list[Tensor]:
        if not x.is_floating_point() or x.dim() == 0 or x.shape[-1] == 0:
            raise ValueError("DWT takes a floating-point tensor with at least one sample on its last axis.")
        filters = self.filters()[:2].to(x.device, x.dtype)
        approximation = x.reshape(-1, x.shape[-1])
        bands: list[Tensor] = []
        for _ in range(self._levels(x.shape[-1])):
            length = approximation.shape[1]
            margin = self.taps // 2 - 1 if self.mode == "periodization" else self.taps - 2
            before = extension(approximation, -margin, 0, self.mode)
            after = extension(approximation, length, length + margin + length % 2, self.mode)
            approximation, detail = correlate([before, approximation, after], filters, 2)
            bands.insert(0, detail)
        bands.insert(0, approximation)
        return [_with_leading_axes(band, x) for band in bands]

    def _levels(self, length: int) -> int:
        if self.level >= 0:
            return self.level
        levels = 0
        while length >= 2 * (self.taps - 1):
            levels, length = levels + 1, length // 2
        return levels

    @torch.jit.export
    def inverse(self, coefficients: list[Tensor]) -> Tensor:
        """The signal that has these coefficients, equal to `pywt.waverec`: an odd length comes back one longer."""
        signal = coefficients[0]
        filters = self.filters()[2:].to(signal.device, signal.dtype)
        for detail in coefficients[1:]:
            length = detail.shape[-1]
            if signal.shape[-1] != length and signal.shape[-1] != length + 1:
                raise ValueError("The coefficients' lengths do not belong to one decomposition.")
            pair = torch.stack([signal[..., :length], detail], -2).reshape(-1, length)
            if self.mode == "periodization":
                wrapped = self.taps // 2
                pair = extension(pair, -wrapped, length + wrapped, "periodic")
                start, size = 3 * wrapped - 1, 2 * length
            else:
                start, size = self.taps - 2, 2 * length - self.taps + 2
            full = functional.conv_transpose1d(pair.view(-1, 2, pair.shape[1]), filters[:, None], stride=2)
            signal = _with_leading_axes(full[:, 0, start : start + size], detail)
        return signal


def _with_leading_axes(rows: Tensor, like: Tensor) -> Tensor:
    shape = list(like.shape[:-1])
    shape.append(rows.shape[1])
    return rows.reshape(shape)
