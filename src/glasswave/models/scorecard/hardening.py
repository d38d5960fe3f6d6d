"""From tuned soft lines to a card with round cuts and whole points."""

import torch
from torch import Tensor

from glasswave.features.stages.scaling import Scaler
from glasswave.models.head import one_hot
from glasswave.models.scorecard.card import DIGITS, NO_CUT, Card
from glasswave.models.scorecard.soft_lines import SoftLines
from glasswave.models.table import Samples

MAX_POINTS = 9
# The points of the strongest line that rounding tries.
TOP_POINTS = [6.0, 6.5, 7.0, 7.5, 8.0, 8.5, 9.0, 9.4]
# A cut takes fewer digits where that moves it by less than this share of a band.
ROUNDING_REACH = 0.1
# With a unit that is a multiple of this, all sums of log odds are exact, and so ties are ties for every reader.
UNIT_GRAIN = 2**-10
# In log odds; far below a point, to which the start is rounded.
SETTLED = 1e-5


def spread(logits: Tensor, share: Tensor) -> Tensor:
    """How much `(..., samples, classes)` log odds vary between samples: their root mean square about the means."""
    logits = logits - logits.mean(-1, keepdim=True)
    return ((logits - (share @ logits)[..., None, :]).square().sum(-1) @ share).sqrt()


def round_cuts(lines: SoftLines, scaler: Scaler) -> Tensor:
    """`(lines, 4)` in physical units, each with as few significant digits as will do."""
    mean, scale, log = (part[lines.feature, None] for part in (scaler.mean, scaler.spread, scaler.log))
    wanted = (lines.cuts() * scale + mean).double()
    exact = torch.where(log, 10 ** wanted.clamp(-30, 30), wanted)
    digits = torch.arange(DIGITS, device=exact.device)[:, None, None]
    grain = 10 ** (exact.abs().clamp_min(1e-30).log10().floor() - digits)
    rounded = torch.cat([torch.zeros_like(exact)[None], (exact / grain).round() * grain])
    near = (torch.where(log, rounded.log10(), rounded) - wanted).abs() <= ROUNDING_REACH * lines.spacing * scale
    near[-1] = True
    decimal = rounded.gather(0, near.byte().argmax(0)[None])[0] + 0.0
    nearest = decimal.float()
    return torch.where(nearest > decimal + 1e-12 * decimal.abs(), nearest.nextafter(nearest - torch.inf), nearest)


def _bands(lines: SoftLines, cuts: Tensor) -> tuple[Tensor, Tensor]:
    """The cuts in order, and `(lines, 5, classes)` log odds that start from 0 in each class's lowest band."""
    weights = lines.weights * lines.columns
    if weights.shape[1] == 2:
        weights = weights - weights[:, :1]
    ordered = cuts.sort(1).values
    levels = ((ordered[:, :, None] >= cuts[:, None]) * lines.steps()[:, None]).sum(2)
    odds = torch.nn.functional.pad(levels, [1, 0])[..., None] * weights[:, None]
    return ordered, odds - odds.amin(1, keepdim=True)


def _start(logits: Tensor, samples: Samples, share: Tensor) -> Tensor:
    """`(..., 1, classes)`: the log odds to add so that each class is expected as often as it occurs."""
    wanted = (share @ one_hot(samples.y, logits.shape[-1])).clamp_min(1e-6)
    start = -(share @ logits)[..., None, :]
    for _ in range(100):
        step = (wanted / (share @ (logits + start).softmax(-1)).clamp_min(1e-12)).log()[..., None, :]
        start = start + step
        if step.abs().max() < SETTLED:
            break
    return start


def _without_idle_cuts(cuts: Tensor, points: Tensor) -> tuple[Tensor, Tensor]:
    """Merge neighbouring bands that have the same points."""
    steps = points.diff(dim=1)
    cuts, order = torch.where(steps.any(2), cuts, NO_CUT).sort(dim=1, stable=True)
    steps = steps.gather(1, order[..., None].expand_as(steps))
    return cuts, torch.cat([points[:, :1], steps], 1).cumsum(1)


def harden(lines: SoftLines, scaler: Scaler, samples: Samples, wanted_spread: Tensor, card: Card) -> Tensor:
    """Fill `card`, whose log odds get the calibrated spread. Returns the lines that kept points, strongest first."""
    share = samples.weight / samples.weight.sum()
    cuts, odds = _bands(lines, round_cuts(lines, scaler))
    tops = odds.new_tensor(TOP_POINTS)[:, None, None, None]
    points = (odds * tops / odds.max().clamp_min(1e-9)).round().clamp_max(MAX_POINTS)
    band = (samples.x[:, lines.feature, None] > cuts).sum(2)
    member = one_hot(band.flatten(), points.shape[2]).view(len(band), -1)
    totals = member @ points.flatten(1, 2)
    units = (wanted_spread / spread(totals, share).clamp_min(1e-3) / UNIT_GRAIN).round().clamp_min(1) * UNIT_GRAIN
    # Without points, the start alone must be able to show how common each class is.
    units = torch.where(points.flatten(1).any(1), units, 0.25)[:, None, None]
    starts = _start(units * totals, samples, share) / units
    starts = (starts - (starts[..., :1] if starts.shape[2] == 2 else starts.amin(2, keepdim=True))).round() + 0.0
    losses = -((units * (totals + starts)).log_softmax(2) * one_hot(samples.y, totals.shape[2])).sum(2) @ share
    best = losses.argmin()
    earned = points[best][torch.arange(len(cuts), device=cuts.device), band].transpose(0, 1)
    strength = spread(earned, share) + points[best].flatten(1).any(1)
    kept = strength.argsort(descending=True, stable=True)[: max(1, int(strength.count_nonzero()))]
    cuts, points = _without_idle_cuts(cuts[kept], points[best, kept])
    card.assign(feature=lines.feature[kept], cuts=cuts, points=points, start=starts[best, 0], unit=units[best, 0, 0])
    return kept
