"""Welch's power spectral density as a torch module."""

import math

import torch
from torch import Tensor

from glasswave.errors import GlasswaveError
from glasswave.features.transforms.banded import exporting
from glasswave.tensors.precision import NoAutocast, widened

# Samples in one pass on a CPU: few enough for the segments and their spectra to stay in the cache.
CHUNK_SAMPLES = 2**18


def summed_power(spectra: Tensor) -> Tensor:
    """From `(rows, segments, bins, 2)` to `(rows, bins)`."""
    if spectra.shape[1] > 8:
        squares = (spectra * spectra).sum(1)
    else:
        # A few segments are quicker one by one, with no copy of them all.
        squares = spectra[:, 0] * spectra[:, 0]
        for segment in range(1, spectra.shape[1]):
            squares.addcmul_(spectra[:, segment], spectra[:, segment])
    return squares[..., 0] + squares[..., 1]


class Welch(NoAutocast):
    """One-sided power spectral density along the last axis, equal to `scipy.signal.welch` with its defaults.

    With x_m the M segments of N = `nperseg` samples, each without its mean:

        w[n]   = ½ − ½ cos(2πn / N)
        X_m[k] = Σ_n w[n] · x_m[n] · exp(−2πi·kn / N)
        S[k]   = c_k · Σ_m |X_m[k]|² / (M · sfreq · Σ_n w[n]²)      c_k = 1 at k = 0 and k = N / 2, else 2

    Maps `(..., samples)` to `(..., nperseg // 2 + 1)`; bin k lies at `k * sfreq / nperseg` Hz. As in SciPy, a signal
    shorter than `nperseg` is one segment of its own length. Nothing is fitted. Autocast does not apply, and a half
    input gives float32, as µV² overflows float16.

    Args:
        sfreq: The sampling rate in Hz.
        nperseg: Samples in a segment.
        noverlap: Samples that neighbouring segments share; half a segment by default.

    Source:
        Welch's averaged periodogram, with the conventions of SciPy.
    """

    def __init__(self, sfreq: float, nperseg: int = 256, *, noverlap: int | None = None) -> None:
        super().__init__()
        if not 0 < sfreq < math.inf or nperseg < 2:
            raise GlasswaveError(f"Welch needs sfreq > 0 and nperseg ≥ 2, not {sfreq} and {nperseg}.")
        if noverlap is not None and not 0 <= noverlap < nperseg:
            raise GlasswaveError(f"noverlap must lie from 0 to nperseg − 1 = {nperseg - 1}, not at {noverlap}.")
        self.sfreq = float(sfreq)
        self.nperseg = int(nperseg)
        self.step = int(nperseg - (nperseg // 2 if noverlap is None else noverlap))
        self.chunk_samples = CHUNK_SAMPLES

    def forward(self, x: Tensor) -> Tensor:
        if not x.is_floating_point() or x.dim() == 0 or x.shape[-1] < 2:
            raise ValueError("Welch takes a floating-point tensor with at least two samples on its last axis.")
        rows = widened(x).reshape(-1, x.shape[-1])
        shape = list(x.shape[:-1])
        shape.append(min(self.nperseg, x.shape[-1]) // 2 + 1)
        if exporting() or not x.is_cpu:
            return self._density(rows).reshape(shape)
        chunks = rows.split(max(1, self.chunk_samples // rows.shape[1]))
        return torch.cat([self._density(chunk) for chunk in chunks]).reshape(shape)

    def _density(self, rows: Tensor) -> Tensor:
        spectra = self.segment_spectra(rows)
        return summed_power(spectra) * (self.bin_scale(rows) / spectra.shape[1])

    def segment_spectra(self, rows: Tensor) -> Tensor:
        """`(rows, segments, bins, 2)`: real and imaginary part of the windowed segments' transforms."""
        size = min(self.nperseg, rows.shape[1])
        segments = rows.unfold(1, size, self.step)
        segments = segments - segments.mean(-1, keepdim=True)
        # Apple's MPS has no float64.
        home = rows.device if rows.is_cuda else torch.device("cpu")
        ticks = torch.arange(size, device=home, dtype=torch.float64) * (2 * math.pi / size)
        window = 0.5 - 0.5 * ticks.cos()
        if exporting():
            # ONNX Runtime's DFT loses digits at lengths that are no power of two; a matrix product does not.
            phase = ticks[:, None] * torch.arange(size // 2 + 1, device=home)
            basis = torch.stack([phase.cos(), -phase.sin()], -1) * window[:, None, None]
            return (segments @ basis.flatten(1).to(rows.dtype).to(rows.device)).unflatten(-1, [size // 2 + 1, 2])
        if rows.shape[0] == 0:
            return rows.new_zeros([0, segments.shape[1], size // 2 + 1, 2])
        return torch.view_as_real(torch.fft.rfft(segments.mul_(window.to(rows.dtype).to(rows.device))))

    def bin_scale(self, rows: Tensor) -> Tensor:
        """What turns a segment's squared magnitudes into a one-sided density."""
        size = min(self.nperseg, rows.shape[1])
        bins = torch.arange(size // 2 + 1, device=rows.device)
        sides = 1 + ((bins > 0) & (2 * bins < size)).to(rows.dtype)
        window_energy = 1.0 if size == 2 else 0.375 * size
        return sides / (self.sfreq * window_energy)
