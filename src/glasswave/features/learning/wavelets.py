"""Learning a wavelet's filters, a pair for each level, by gradient on the windows' spectra."""

import math
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.learning.separation import TINY, Evidence, Labels, ascend
from glasswave.features.transforms.dwt.learned import LearnedDWT

MAX_BINS = 256
AIM_STEPS, AIM_RATE, AIM_PULL = 25, 0.18, 0.3
OVERSHOOT = 1.15
FAR_STEPS, FAR_RATE = 20, 0.1
NEAR_STEPS, NEAR_RATE = 10, 0.05
# On the mean squared change in the responses, which keeps a sub-band in few pieces.
PULL, NEAR_PULL = 0.3, 1.0


def _spectra(signals: Tensor) -> tuple[Tensor, Tensor]:
    """The power of the mirrored signals, whose ends leak as in the transform, and each bin's angular frequency."""
    signals, length = signals - signals.mean(2, keepdim=True), signals.shape[2]
    power = torch.view_as_real(torch.fft.rfft(torch.cat([signals, signals.flip(2)], 2))[..., :length]).square()
    power, width = (power[..., 0] + power[..., 1]) / length**2, math.ceil(length / MAX_BINS)
    omega = torch.arange(length, device=signals.device) * math.pi / length
    return tuple(functional.avg_pool1d(x, width, ceil_mode=True) for x in (power, omega[None, None]))  # type: ignore[return-value]


class _Objective:
    def __init__(self, dwt: LearnedDWT, stages: list[int], omega: Tensor, used: int, length: int) -> None:
        self.dwt, self.stages, self.omega, self.used = dwt, stages, omega, used
        self.start = omega.new_zeros(len(stages), max(stages))
        self.before = dwt.responses(self.start, stages, omega)
        # Halving the rate turns a rhythm at these frequencies into a constant, or its size into a matter of phase.
        period = math.pi / 2.0 ** torch.tensor([dwt.level, *range(dwt.level, 0, -1)], device=omega.device)[:, None]
        self.tops = period * torch.tensor([1] + [2] * dwt.level, device=omega.device)[:, None]
        nearest = (omega / period).round() * period
        self.steady = ((omega - nearest).abs() > 2 * math.pi / length) | (nearest == 0)

    def separation(self, responses: Tensor, power: Tensor, labels: Labels) -> Tensor:
        """Of the sub-bands that are used. `responses` has one for each, or all of them."""
        return labels.separation(power @ (responses * self.steady[: self.used]).T)

    def change(self, responses: Tensor, anchor: Tensor) -> Tensor:
        """Summed over the sub-bands, each by its own width."""
        return ((responses - anchor).square().mean(-1) / self.before.mean(-1)).sum(-1)

    def aim(self, power: Tensor, labels: Labels) -> Callable[[Tensor], Tensor]:
        """For each search, the share of its sub-band's power that comes from the frequencies which tell.

        Unlike the separation, this has a clear gradient while stronger rhythms still drown them.
        """
        usual, telling = labels.shares.sum(0) @ power.mean(1), labels.separation(power).square()
        # A filter for higher frequencies than its own would have to be in many pieces.
        reachable = self.omega < OVERSHOOT * self.tops[: self.used]
        wanted = usual * telling * (reachable & self.steady[: self.used])

        def objective(offsets: Tensor) -> Tensor:
            responses = self.dwt.responses(offsets, self.stages, self.omega)
            own = responses.diagonal().T
            share = ((own * wanted).sum(1) + TINY) / (own @ usual + TINY)
            return share.log() - AIM_PULL * self.change(responses, self.before)

        return objective

    def of_each(self, offsets: Tensor, power: Tensor, labels: Labels) -> Tensor:
        """Search k works for sub-band k alone."""
        responses = self.dwt.responses(offsets, self.stages, self.omega)
        return self.separation(responses.diagonal().T, power, labels) - PULL * self.change(responses, self.before)

    def of_all(self, offsets: Tensor, power: Tensor, labels: Labels, anchor: Tensor) -> Tensor:
        responses = self.dwt.responses(offsets, self.stages, self.omega)
        return self.separation(responses[: self.used], power, labels).sum() - NEAR_PULL * self.change(responses, anchor)


def _exact(dwt: LearnedDWT, offsets: Tensor, stages: list[int], signals: Tensor, labels: Labels, used: int) -> Tensor:
    dwt.untie(offsets, stages)
    return labels.separation(torch.stack([band.var(-1, correction=0) for band in dwt(signals)[:used]], 2)).max()


def learn_wavelet(dwt: LearnedDWT, signals: Tensor, used: int, evidence: Evidence) -> None:
    """`signals` is `(windows, channels, samples)`. The first `used` sub-bands are measured."""
    (power, omega), length = _spectra(signals), signals.shape[2]
    objective = _Objective(dwt, dwt.stages(grown=False), omega[0, 0], used, length)
    offsets = objective.start
    if evidence.halves is not None:
        far = _Objective(dwt, dwt.stages(grown=True), omega[0, 0], used, length)
        first, second = evidence.halves
        own, proposing, checking = power[first], evidence.labels.take(first), evidence.labels.take(second)
        starts = ascend(far.start.expand(used, -1, -1), far.aim(own, proposing), AIM_STEPS, AIM_RATE)
        found = ascend(starts, lambda point: far.of_each(point, own, proposing), FAR_STEPS, FAR_RATE)
        trial = signals[second], checking, used
        scores = torch.stack([_exact(dwt, point, far.stages, *trial) for point in found])
        if checking.confirms(scores.max(), _exact(dwt, offsets, objective.stages, *trial)):
            objective, offsets = far, found[scores.argmax()]
    anchor = dwt.responses(offsets, objective.stages, objective.omega)
    near = ascend(
        offsets[None], lambda point: objective.of_all(point[0], power, evidence.labels, anchor), NEAR_STEPS, NEAR_RATE
    )
    dwt.untie(near[0], objective.stages)
