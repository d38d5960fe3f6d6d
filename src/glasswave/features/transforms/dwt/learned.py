"""The wavelet transform of a feature set that learns: every level has its own orthogonal filters."""

import math
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.features.transforms.dwt.filter_bank import LatticeFilters, lattice
from glasswave.features.transforms.dwt.transform import DWT, with_leading_axes
from glasswave.tensors.precision import widened

# A lengthened filter has at most so many taps, and covers at most this share of the signal that it filters.
MAX_TAPS = 64
MAX_SHARE = 1 / 4


def _low_pass(angles: Tensor) -> Tensor:
    """Return the low-pass filter of `lattice(angles)`, followed by zeros.

    This is quicker than `lattice` for many rotations. At each frequency a rotation is a 2 × 2 matrix, and multiplying
    the matrices in pairs halves their number in every step.
    """
    # Pad to a power of two. A rotation by zero leaves the low-pass filter as it is.
    count = max(2, 1 << (angles.shape[-1] - 1).bit_length())
    angles = functional.pad(angles, [0, count - angles.shape[-1]])[..., None]
    delay = torch.exp(-2j * math.pi / count * torch.arange(count // 2 + 1, device=angles.device))
    # Adding zero makes these complex, and of shape (..., rotations, frequencies).
    cos = angles.cos() + 0 * delay
    sin = angles.sin() + 0 * delay
    # (2, 2, ..., rotations, frequencies)
    matrices = torch.stack([cos, sin, -sin * delay, cos * delay]).unflatten(0, [2, 2])
    while matrices.shape[-2] > 1:
        early, late = matrices.unflatten(-2, [-1, 2]).unbind(-2)
        matrices = (late[:, :, None] * early).sum(1)
    even_and_odd_taps = torch.fft.irfft(matrices[0, ..., 0, :], count)  # (2, ..., count)
    return even_and_odd_taps.movedim(0, -1).flatten(-2)


class LearnedDWT(DWT):
    """A learnable `DWT` whose levels can each have their own pair of filters.

    At first all levels share one pair. After `untie`, the lattice's `offsets` have a row for each level. More rotations
    than the wavelet's own make a longer filter, which can tell near frequencies apart.

    Args:
        wavelet, level, mode: As in `DWT`.
        sfreq: The sampling rate in Hz.
        samples: The length of a window.
        grows: Whether learning may lengthen the filters.

    Attributes:
        used: How many sub-bands the feature set measures, from the approximation up.
        counts: `(levels,)`, the number of rotations that each level uses; all 0 before `untie`.
        rotations: The same as a list, which exports can loop over.
    """

    if TYPE_CHECKING:
        filters: LatticeFilters

    def __init__(self, wavelet: str, level: int, mode: str, sfreq: float, samples: int, grows: bool) -> None:
        super().__init__(wavelet, level, mode, learnable=True)
        self.sfreq = float(sfreq)
        self.samples = samples
        self.grows = grows
        self.used = level + 1
        self.counts = nn.Buffer(torch.zeros(level, dtype=torch.long))
        self.rotations = [0] * level

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *args: Any, **kwargs: Any) -> None:
        self.rotations = state_dict.get(prefix + "counts", self.counts).tolist()
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)

    def is_untied(self) -> bool:
        """Return whether each level has its own filters."""
        return self.rotations[0] != 0

    def rotation_counts(self, grown: bool) -> list[int]:
        """Return the number of rotations at each level: the wavelet's own or, if `grown`, the most that are allowed."""
        wavelet_count = self.taps // 2
        if not (grown and self.grows):
            return [wavelet_count] * self.level
        counts = []
        for level in range(self.level):
            max_taps = min(MAX_TAPS, int(MAX_SHARE * self.samples / 2**level))
            counts.append(max(wavelet_count, max_taps // 2))
        return counts

    def untie(self, offsets: Tensor, rotations: list[int]) -> None:
        """Give each level its own filters, from the first `rotations[level]` of its row of `offsets`."""
        self.filters.assign(offsets=offsets)
        self.counts.copy_(self.counts.new_tensor(rotations))
        self.rotations = list(rotations)

    def forward(self, x: Tensor) -> list[Tensor]:
        rows = widened(x).reshape(-1, x.shape[-1])
        bands: list[Tensor] = []
        if self.is_untied():
            for level, count in enumerate(self.rotations):
                filters = self._level_filters(level, count).to(rows.dtype).to(x.device)
                rows, detail = self._step(rows, filters)
                bands.insert(0, detail)
            bands.insert(0, rows)
        else:
            filters = self.filters()[:2].to(rows.dtype).to(x.device)
            bands = self._bands(rows, filters, self.level)
        return [with_leading_axes(band, x) for band in bands]

    def _level_filters(self, level: int, count: int) -> Tensor:
        """Return `(2, taps)`: the low-pass and the high-pass filter of a level that has `count` rotations."""
        wavelet_angles = self.filters.angles
        offsets = self.filters.offsets[level, :count].to(wavelet_angles.device).to(wavelet_angles.dtype)
        angles = functional.pad(wavelet_angles, [0, count - wavelet_angles.shape[0]])
        return lattice(angles + offsets - offsets.mean())

    def responses(self, offsets: Tensor, rotations: list[int], omega: Tensor) -> Tensor:
        """Return the share of the power at each frequency that each sub-band gets, as `(..., sub-bands, frequencies)`.

        Args:
            offsets: `(..., levels, max(rotations))`, the changes to the wavelet's angles.
            rotations: The number of rotations that each level uses.
            omega: `(frequencies,)`, in radians per sample.
        """
        device = omega.device
        position = torch.arange(offsets.shape[-1], device=device)
        counts = position.new_tensor(rotations)[:, None]
        in_use = position < counts  # (levels, rotations)
        offsets = offsets * in_use
        offsets = (offsets - offsets.sum(-1, keepdim=True) / counts) * in_use
        angles = self.filters.angles.to(omega)
        angles = functional.pad(angles, [0, len(position) - len(angles)])
        low_pass = _low_pass(angles + offsets)  # (..., levels, taps)

        # Each level runs at half the rate of the level before it.
        scales = 2 ** torch.arange(self.level, device=device)[:, None, None]
        phase = scales * torch.arange(low_pass.shape[-1], device=device)[:, None] * omega  # (levels, taps, frequencies)
        waves = torch.stack([phase.cos(), phase.sin()])
        # (..., levels, frequencies)
        low_pass_shares = torch.einsum("...lt,wltf->w...lf", low_pass, waves).square().mean(0)

        details: list[Tensor] = []
        approximation = torch.ones_like(omega)
        for share in low_pass_shares.unbind(-2):
            details.insert(0, approximation * (1 - share).clamp_min(0))
            approximation = approximation * share
        return torch.stack([approximation, *details], -2)

    @torch.no_grad()
    def curves(self, points: int = 1024) -> tuple[Tensor, Tensor, Tensor]:
        """Return frequencies in Hz, and there the `responses` of the wavelet and of the learned filters, on the CPU."""
        omega = torch.linspace(0, math.pi, points + 1, device="cpu")
        wavelet_rotations = self.rotation_counts(grown=False)
        before = self.responses(omega.new_zeros(self.level, wavelet_rotations[0]), wavelet_rotations, omega)

        offsets = self.filters.offsets.cpu().expand(self.level, -1)
        learned_rotations = self.rotations if self.is_untied() else wavelet_rotations
        after = self.responses(offsets, learned_rotations, omega)
        hz = omega / math.pi * self.sfreq / 2
        return hz, before, after
