"""The wavelet transform of a feature set that learns: every level has its own orthogonal filters."""

import math
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.features.transforms.dwt.filter_bank import LatticeFilters, lattice
from glasswave.features.transforms.dwt.transform import DWT, with_leading_axes
from glasswave.tensors.precision import widened

# A grown filter has at most so many taps, and covers at most this share of the signal that it filters.
MAX_TAPS, MAX_SHARE = 64, 1 / 4


def _low_pass(angles: Tensor) -> Tensor:
    """The first filter of `lattice`, with zeros behind it. Products by frequency and in pairs take few steps."""
    count = max(2, 1 << (angles.shape[-1] - 1).bit_length())
    # A rotation by nothing leaves the low-pass filter as it is.
    angles = functional.pad(angles, [0, count - angles.shape[-1]])[..., None]
    delay = torch.exp(-2j * math.pi / count * torch.arange(count // 2 + 1, device=angles.device))
    cos, sin = angles.cos() + 0 * delay, angles.sin() + 0 * delay
    matrices = torch.stack([cos, sin, -sin * delay, cos * delay]).unflatten(0, [2, 2])
    while matrices.shape[-2] > 1:
        early, late = matrices.unflatten(-2, [-1, 2]).unbind(-2)
        matrices = (late[:, :, None] * early).sum(1)
    return torch.fft.irfft(matrices[0, ..., 0, :], count).movedim(0, -1).flatten(-2)


class LearnedDWT(DWT):
    """It starts as a learnable `DWT`, whose levels share one pair of filters, and that is all that older runs hold.

    After `untie`, the lattice's `offsets` have a row for each level, and `counts` says how many rotations each uses.
    More rotations than the wavelet's own make a longer filter, which can tell near frequencies apart.
    """

    if TYPE_CHECKING:
        filters: LatticeFilters

    def __init__(self, wavelet: str, level: int, mode: str, sfreq: float, samples: int, grows: bool) -> None:
        super().__init__(wavelet, level, mode, learnable=True)
        self.sfreq, self.samples, self.grows = float(sfreq), samples, grows
        # The sub-bands that are measured, from the approximation on.
        self.used = level + 1
        self.counts = nn.Buffer(torch.zeros(level, dtype=torch.long))
        # The same as a list, which exports can loop over.
        self.rotations = [0] * level

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *args: Any, **kwargs: Any) -> None:
        self.rotations = state_dict.setdefault(prefix + "counts", torch.zeros_like(self.counts)).tolist()
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)

    def stages(self, grown: bool) -> list[int]:
        """The number of rotations at each level: half its filters' taps."""
        most = [min(MAX_TAPS, int(MAX_SHARE * self.samples / 2**level)) // 2 for level in range(self.level)]
        return [max(self.taps // 2, count * (grown and self.grows)) for count in most]

    def untie(self, offsets: Tensor, stages: list[int]) -> None:
        self.filters.assign(offsets=offsets)
        self.counts.copy_(self.counts.new_tensor(stages))
        self.rotations = list(stages)

    def forward(self, x: Tensor) -> list[Tensor]:
        rows = widened(x).reshape(-1, x.shape[-1])
        bands: list[Tensor] = []
        if self.rotations[0] == 0:
            bands = self._bands(rows, self.filters()[:2].to(rows.dtype).to(x.device), self.level)
        else:
            start = self.filters.angles
            for level, count in enumerate(self.rotations):
                offsets = self.filters.offsets[level, :count].to(start.device).to(start.dtype)
                filters = lattice(functional.pad(start, [0, count - start.shape[0]]) + offsets - offsets.mean())
                rows, detail = self._step(rows, filters.to(rows.dtype).to(x.device))
                bands.insert(0, detail)
            bands.insert(0, rows)
        return [with_leading_axes(band, x) for band in bands]

    def responses(self, offsets: Tensor, stages: list[int], omega: Tensor) -> Tensor:
        """`(..., sub-bands, frequencies)`: the share of the power at each angular frequency that each one gets."""
        place, start = torch.arange(offsets.shape[-1], device=omega.device), self.filters.angles
        counts = place.new_tensor(stages)[:, None]
        offsets = offsets * (place < counts)
        offsets = (offsets - offsets.sum(-1, keepdim=True) / counts) * (place < counts)
        low = _low_pass(functional.pad(start.to(omega), [0, len(place) - len(start)]) + offsets)
        scales = 2 ** torch.arange(self.level, device=omega.device)[:, None, None]
        phase = scales * torch.arange(low.shape[-1], device=omega.device)[:, None] * omega
        passed = torch.einsum("...lt,wltf->w...lf", low, torch.stack([phase.cos(), phase.sin()])).square().mean(0)
        bands, rest = list[Tensor](), torch.ones_like(omega)
        for share in passed.unbind(-2):
            bands.insert(0, rest * (1 - share).clamp_min(0))
            rest = rest * share
        return torch.stack([rest, *bands], -2)

    @torch.no_grad()
    def curves(self, points: int = 1024) -> tuple[Tensor, Tensor, Tensor]:
        """Frequencies in Hz, and the responses of the wavelet and of the learned filters; on the CPU."""
        omega, own = torch.linspace(0, math.pi, points + 1, device="cpu"), self.stages(grown=False)
        offsets = self.filters.offsets.cpu().expand(self.level, -1)
        before = self.responses(omega.new_zeros(self.level, own[0]), own, omega)
        after = self.responses(offsets, self.rotations if self.rotations[0] else own, omega)
        return omega / math.pi * self.sfreq / 2, before, after
