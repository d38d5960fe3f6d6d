"""The discrete wavelet transform as a torch module."""

import pywt
import torch
from torch import Tensor
from torch.nn import functional

from glasswave.errors import GlasswaveError
from glasswave.features.transforms.banded import correlate
from glasswave.features.transforms.dwt.cpu import dispatch
from glasswave.features.transforms.dwt.filter_bank import FixedFilters, LatticeFilters
from glasswave.features.transforms.extension import MODES, extension, margin
from glasswave.tensors.precision import NoAutocast, autocasting, no_autocast, widened


class DWT(NoAutocast):
    """Multilevel discrete wavelet transform along the last axis, equal to `pywt.wavedec`.

    With g and h the wavelet's low-pass and high-pass analysis filters, and A_0 the signal:

        A_j[n] = Σ_k g[k] · A_(j−1)[2n + s − k]
        D_j[n] = Σ_k h[k] · A_(j−1)[2n + s − k]       s = 1, or taps / 2 for periodization

    Maps `(..., samples)` to `[A_level, D_level, ..., D_1]`, in the input's dtype. A level turns a length m into
    `(m + taps − 1) // 2`, or `(m + 1) // 2` for periodization. Autocast does not apply, and a half input is
    transformed in float32 and rounded once.

    Args:
        wavelet: The name of one of PyWavelets' discrete wavelets.
        level: The number of levels; by default the most that the length allows, as in PyWavelets.
        mode: How the signal continues past its ends: symmetric, reflect, zero, constant, periodic or periodization.
        learnable: Train the filters. They start as `wavelet`, which must be orthogonal, and stay orthogonal.

    Attributes:
        filters: The module that returns the filters, which are fitted only if `learnable`.

    Source:
        Mallat's pyramid algorithm, with the filters and conventions of PyWavelets.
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
        rows = widened(x).reshape(-1, x.shape[-1])
        # The dtype changes first, as the device may have no float64.
        filters = self.filters()[:2].to(rows.dtype).to(x.device)
        bands = self._bands(rows, filters, self._levels(x.shape[-1]))
        return [with_leading_axes(band, x) for band in bands]

    def _bands(self, rows: Tensor, filters: Tensor, levels: int) -> list[Tensor]:
        """Return `[A_levels, D_levels, ..., D_1]` of `(rows, samples)`, by the fastest algorithm that applies."""
        if not torch.jit.is_scripting():  # noqa: SIM102 (TorchScript skips only a branch on this test alone)
            if dispatch.suits(rows, filters):
                return dispatch.wavedec(rows, filters, levels, self.mode)
        bands: list[Tensor] = []
        for _ in range(levels):
            rows, detail = self._step(rows, filters)
            bands.insert(0, detail)
        bands.insert(0, rows)
        return bands

    def _step(self, rows: Tensor, filters: Tensor) -> list[Tensor]:
        """Return the approximation and the detail of one level."""
        length = rows.shape[1]
        added = margin(filters.shape[1], self.mode)
        before = extension(rows, -added, 0, self.mode)
        after = extension(rows, length, length + added + length % 2, self.mode)
        return correlate([before, rows, after], filters, 2)

    def _levels(self, length: int) -> int:
        """Return the number of levels: as given, or else the most that a signal of this length allows."""
        if self.level >= 0:
            return self.level
        levels = 0
        while length >= 2 * (self.taps - 1):
            levels += 1
            length = length // 2
        return levels

    @torch.jit.export
    def inverse(self, coefficients: list[Tensor]) -> Tensor:
        """Reconstruct the signal from its coefficients, as `pywt.waverec` does. An odd length comes back one longer."""
        if not torch.jit.is_scripting():  # noqa: SIM102
            if autocasting():
                with no_autocast():
                    return self.inverse(coefficients)
        signal = widened(coefficients[0])
        filters = self.filters()[2:].to(signal.dtype).to(signal.device)
        for band in coefficients[1:]:
            detail = widened(band)
            length = detail.shape[-1]
            if signal.shape[-1] != length and signal.shape[-1] != length + 1:
                raise ValueError("The coefficients' lengths do not belong to one decomposition.")
            # (2 · rows, length): each approximation, followed by its detail.
            pair = torch.stack([signal[..., :length], detail], -2).reshape(-1, length)
            if self.mode == "periodization":
                wrapped = self.taps // 2
                pair = extension(pair, -wrapped, length + wrapped, "periodic")
                start = 3 * wrapped - 1
                size = 2 * length
            else:
                start = self.taps - 2
                size = 2 * length - self.taps + 2
            full = functional.conv_transpose1d(pair.view(-1, 2, pair.shape[1]), filters[:, None], stride=2)
            signal = with_leading_axes(full[:, 0, start : start + size], detail)
        return signal.to(coefficients[0].dtype)


def with_leading_axes(rows: Tensor, like: Tensor) -> Tensor:
    """Reshape `(rows, samples)` to the leading axes of `like`, and give it the dtype of `like`."""
    shape = list(like.shape[:-1])
    shape.append(rows.shape[1])
    reshaped = rows.reshape(shape)
    return reshaped if rows.dtype == like.dtype else reshaped.to(like.dtype)
