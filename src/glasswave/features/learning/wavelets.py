"""Learning a wavelet's filters, a pair for each level, by gradient on the windows' spectra.

1. Aim: for each sub-band, a separate search moves long filters toward the frequencies that tell the classes apart.
2. Search: each search then maximises the separation of its sub-band. The best is kept if held-out windows confirm it.
3. Tune: small steps on all windows improve all sub-bands together.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.learning.separation import TINY, Evidence, Labels, ascend
from glasswave.features.transforms.dwt.learned import LearnedDWT

# Spectra are averaged down to at most this many bins.
MAX_BINS = 256
# A sub-band aims at frequencies up to this multiple of its nominal upper edge.
OVERSHOOT = 1.15

# The steps, the learning rate and the penalty of each phase. The penalty weighs the mean squared change in the
# responses, and keeps a sub-band from breaking up into many pieces.
AIM_STEPS = 25
AIM_RATE = 0.18
AIM_PENALTY = 0.3
SEARCH_STEPS = 20
SEARCH_RATE = 0.1
SEARCH_PENALTY = 0.3
TUNE_STEPS = 10
TUNE_RATE = 0.05
TUNE_PENALTY = 1.0


def learn_wavelet(dwt: LearnedDWT, signals: Tensor, evidence: Evidence) -> None:
    """Learn the filters of `dwt`, in place, so that the power of its measured sub-bands separates the classes.

    `signals` is `(windows, channels, samples)`.
    """
    power, omega = _spectra(signals)
    samples = signals.shape[2]
    objectives = _Objectives(dwt, dwt.rotation_counts(grown=False), omega, samples)
    offsets = objectives.zero_offsets

    if evidence.halves is not None:
        search_rows, check_rows = evidence.halves
        grown = _Objectives(dwt, dwt.rotation_counts(grown=True), omega, samples)
        proposals = _search(grown, power[search_rows], evidence.labels.take(search_rows))

        check_signals = signals[check_rows]
        check_labels = evidence.labels.take(check_rows)
        scores = torch.stack(
            [_exact_separation(dwt, proposal, grown.rotations, check_signals, check_labels) for proposal in proposals]
        )
        wavelet_score = _exact_separation(dwt, offsets, objectives.rotations, check_signals, check_labels)
        if check_labels.confirms(scores.max(), wavelet_score):
            objectives = grown
            offsets = proposals[scores.argmax()]

    dwt.untie(_tune(objectives, offsets, power, evidence.labels), objectives.rotations)


def _spectra(signals: Tensor) -> tuple[Tensor, Tensor]:
    """Return the power spectra `(windows, channels, bins)`, and each bin's frequency in radians per sample.

    The signals are mirrored first, so that their ends leak as they do in the transform.
    """
    length = signals.shape[2]
    signals = signals - signals.mean(2, keepdim=True)
    spectra = torch.fft.rfft(torch.cat([signals, signals.flip(2)], 2))[..., :length]
    squares = torch.view_as_real(spectra).square()
    del spectra  # The largest tensor here.
    power = (squares[..., 0] + squares[..., 1]) / length**2
    omega = torch.arange(length, device=signals.device) * math.pi / length

    pooled_bins = math.ceil(length / MAX_BINS)
    power = functional.avg_pool1d(power, pooled_bins, ceil_mode=True)
    omega = functional.avg_pool1d(omega[None, None], pooled_bins, ceil_mode=True)[0, 0]
    return power, omega


class _Objectives:
    """What the three phases maximise, as functions of the offsets to the wavelet's angles.

    A sub-band's power is estimated as the spectrum times the sub-band's response, so no transform is run. Throughout,
    `power` is `(windows, channels, bins)`.

    Args:
        dwt: The transform whose filters are learned.
        rotations: The number of rotations at each level.
        omega: `(bins,)`, the frequencies of the spectra in radians per sample.
        samples: The length of a window.
    """

    def __init__(self, dwt: LearnedDWT, rotations: list[int], omega: Tensor, samples: int) -> None:
        self.dwt = dwt
        self.rotations = rotations
        self.omega = omega
        self.zero_offsets = omega.new_zeros(len(rotations), max(rotations))
        self.wavelet_responses = self.responses(self.zero_offsets)

        # These have a row for each sub-band, from the approximation up.
        levels = torch.tensor([dwt.level, *range(dwt.level, 0, -1)], device=omega.device)[:, None]
        nominal_width = math.pi / 2.0**levels
        upper_edges = nominal_width * torch.tensor([1] + [2] * dwt.level, device=omega.device)[:, None]
        # Decimation turns a rhythm at a multiple of the width into a constant, or makes its size depend on its phase.
        nearest_multiple = (omega / nominal_width).round() * nominal_width
        is_steady = ((omega - nearest_multiple).abs() > 2 * math.pi / samples) | (nearest_multiple == 0)
        # A filter for higher frequencies than its own would have to be in many pieces.
        is_reachable = omega < OVERSHOOT * upper_edges
        # (measured sub-bands, bins)
        self.is_steady = is_steady[: dwt.used]
        self.is_reachable = is_reachable[: dwt.used]

    def responses(self, offsets: Tensor) -> Tensor:
        """Map `(..., levels, rotations)` to the power responses `(..., sub-bands, bins)`."""
        return self.dwt.responses(offsets, self.rotations, self.omega)

    def _separation(self, responses: Tensor, power: Tensor, labels: Labels) -> Tensor:
        """Return the class separation of each measured sub-band, from its response `(measured sub-bands, bins)`."""
        return labels.separation(power @ (responses * self.is_steady).T)

    def _change(self, responses: Tensor, reference: Tensor) -> Tensor:
        """Return the mean squared change of the responses, relative to each sub-band's width and summed over them."""
        widths = self.wavelet_responses.mean(-1)
        return ((responses - reference).square().mean(-1) / widths).sum(-1)

    def aim(self, power: Tensor, labels: Labels) -> Callable[[Tensor], Tensor]:
        """Return the first phase's objective: the share of a sub-band's power that is at informative frequencies.

        Unlike the separation, this has a clear gradient while stronger rhythms still drown those frequencies. The
        objective takes `(searches, levels, rotations)`, where search k works for sub-band k.
        """
        mean_power = labels.shares.sum(0) @ power.mean(1)  # (bins,)
        informativeness = labels.separation(power).square()
        informative_power = mean_power * informativeness * (self.is_reachable & self.is_steady)

        def objective(offsets: Tensor) -> Tensor:
            responses = self.responses(offsets)  # (searches, sub-bands, bins)
            targeted = responses.diagonal().T  # (searches, bins)
            share = ((targeted * informative_power).sum(1) + TINY) / (targeted @ mean_power + TINY)
            return share.log() - AIM_PENALTY * self._change(responses, self.wavelet_responses)

        return objective

    def search(self, offsets: Tensor, power: Tensor, labels: Labels) -> Tensor:
        """Return the second phase's objective for `(searches, levels, rotations)`: search k's score of sub-band k."""
        responses = self.responses(offsets)
        separation = self._separation(responses.diagonal().T, power, labels)
        return separation - SEARCH_PENALTY * self._change(responses, self.wavelet_responses)

    def tune(self, offsets: Tensor, power: Tensor, labels: Labels, start_responses: Tensor) -> Tensor:
        """Return the third phase's objective for `(levels, rotations)`: the sum over all measured sub-bands."""
        responses = self.responses(offsets)
        separation = self._separation(responses[: self.dwt.used], power, labels).sum()
        return separation - TUNE_PENALTY * self._change(responses, start_responses)


def _search(objectives: _Objectives, power: Tensor, labels: Labels) -> Tensor:
    """Aim and search, and return `(measured sub-bands, levels, rotations)`: the best offsets for each sub-band."""
    starts = objectives.zero_offsets.expand(objectives.dwt.used, -1, -1)
    aimed = ascend(starts, objectives.aim(power, labels), AIM_STEPS, AIM_RATE)
    return ascend(aimed, lambda offsets: objectives.search(offsets, power, labels), SEARCH_STEPS, SEARCH_RATE)


def _tune(objectives: _Objectives, offsets: Tensor, power: Tensor, labels: Labels) -> Tensor:
    """Fine-tune the offsets `(levels, rotations)` for all measured sub-bands together."""
    start_responses = objectives.responses(offsets)

    def objective(searches: Tensor) -> Tensor:
        return objectives.tune(searches[0], power, labels, start_responses)

    # All levels move in a single search.
    return ascend(offsets[None], objective, TUNE_STEPS, TUNE_RATE)[0]


def _exact_separation(
    dwt: LearnedDWT, offsets: Tensor, rotations: list[int], signals: Tensor, labels: Labels
) -> Tensor:
    """Give `dwt` these filters, transform the signals, and return the separation of the best measured sub-band."""
    dwt.untie(offsets, rotations)
    variances = [band.var(-1, correction=0) for band in dwt(signals)[: dwt.used]]
    return labels.separation(torch.stack(variances, 2)).max()
