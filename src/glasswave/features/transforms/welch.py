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
    """Sum the squared magnitudes over the segments: from `(rows, segments, bins, 2)` to `(rows, bins)`."""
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
        if noverlap is None:
            noverlap = nperseg // 2
        self.step = int(nperseg - noverlap)
        self.chunk_samples = CHUNK_SAMPLES

    def forward(self, x: Tensor) -> Tensor:
        if not x.is_floating_point() or x.dim() == 0 or x.shape[-1] < 2:
            raise ValueError("Welch takes a floating-point tensor with at least two samples on its last axis.")
        rows = widened(x).reshape(-1, x.shape[-1])
        shape = list(x.shape[:-1])
        shape.append(min(self.nperseg, x.shape[-1]) // 2 + 1)
        if exporting() or not x.is_cpu:
            return self._density(rows).reshape(shape)
        rows_per_chunk = max(1, self.chunk_samples // rows.shape[1])
        chunks = rows.split(rows_per_chunk)
        return torch.cat([self._density(chunk) for chunk in chunks]).reshape(shape)

    def _density(self, rows: Tensor) -> Tensor:
        spectra = self.segment_spectra(rows)
        return summed_power(spectra) * (self.bin_scale(rows) / spectra.shape[1])

    def segment_spectra(self, rows: Tensor) -> Tensor:
        """Return the Fourier transforms of the windowed segments of `(rows, samples)`.

        The result is `(rows, segments, bins, 2)`, with the real and the imaginary part on the last axis.
        """
        size = min(self.nperseg, rows.shape[1])
        n_bins = size // 2 + 1
        segments = rows.unfold(1, size, self.step)  # (rows, segments, size)
        segments = segments - segments.mean(-1, keepdim=True)
        # The window is computed in float64, which Apple's MPS lacks.
        float64_device = rows.device if rows.is_cuda else torch.device("cpu")
        angles = torch.arange(size, device=float64_device, dtype=torch.float64) * (2 * math.pi / size)
        window = 0.5 - 0.5 * angles.cos()
        if exporting():
            # ONNX Runtime's DFT loses digits at lengths that are no power of two; a matrix product does not.
            phase = angles[:, None] * torch.arange(n_bins, device=float64_device)
            basis = torch.stack([phase.cos(), -phase.sin()], -1) * window[:, None, None]  # (size, bins, 2)
            basis = basis.flatten(1).to(rows.dtype).to(rows.device)
            return (segments @ basis).unflatten(-1, [n_bins, 2])
        if rows.shape[0] == 0:
            return rows.new_zeros([0, segments.shape[1], n_bins, 2])
        windowed = segments.mul_(window.to(rows.dtype).to(rows.device))
        return torch.view_as_real(torch.fft.rfft(windowed))

    def bin_scale(self, rows: Tensor) -> Tensor:
        """Return `(bins,)`: the factors that turn a segment's squared magnitudes into a one-sided density."""
        size = min(self.nperseg, rows.shape[1])
        bins = torch.arange(size // 2 + 1, device=rows.device)
        has_negative_twin = (bins > 0) & (2 * bins < size)
        sides = 1 + has_negative_twin.to(rows.dtype)
        # The sum of the squares of a Hann window.
        window_energy = 1.0 if size == 2 else 0.375 * size
        return sides / (self.sfreq * window_energy)
