"""A card's lines while they are tuned: sigmoids in place of steps, and log odds in place of points."""

import torch
from torch import Tensor, nn

from glasswave.models.scorecard.candidates import CUTS
from glasswave.tensors.resizable import Resizable

# The width of a soft step, as a share of the distance between its line's cuts.
SOFTNESS = 0.3


class SoftLines(Resizable):
    """The differentiable form of a card, which maps `(batch, lines)` standard scores to `(batch, classes)` logits.

        level_l = Σ_j step_lj · sigmoid((z_l − cut_lj) / width_l)
        logits  = start + Σ_l level_l · weights[l]

    Tuning moves the cuts, and changes each step's share of its line's height. No step changes its sign, so a line that
    rises keeps rising.

    Attributes:
        feature: `(lines,)`, the feature that each line reads.
        origin: `(lines, cuts)`, the cuts before tuning, in standard scores.
        sign: `(lines, cuts)`, 1 for a step up and −1 for a step down.
        spacing: `(lines, 1)`, the mean distance between a line's cuts before tuning.
        columns: `(lines, classes)`, 1 for the classes that a line gives points to, else 0.
        shift: `(lines, cuts)`, how far each cut has moved, in units of `spacing`.
        log_share: `(lines, cuts)`, whose softmax gives the heights of a line's steps.
        weights: `(lines, classes)`, the log odds of a level of 1.
        start: `(classes,)`, the intercept.
    """

    def __init__(self, n_classes: int) -> None:
        super().__init__()
        self.softness = SOFTNESS
        self.feature = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.origin = nn.Buffer(torch.empty(0, CUTS))
        self.sign = nn.Buffer(torch.empty(0, CUTS))
        self.spacing = nn.Buffer(torch.empty(0, 1))
        self.columns = nn.Buffer(torch.empty(0, n_classes))
        self.shift = nn.Parameter(torch.empty(0, CUTS))
        self.log_share = nn.Parameter(torch.empty(0, CUTS))
        self.weights = nn.Parameter(torch.empty(0, n_classes))
        self.start = nn.Parameter(torch.zeros(n_classes))

    def append(self, feature: Tensor, cuts: Tensor, steps: Tensor) -> None:
        """Add lines whose weights are still zero. `feature` is `(lines,)`; `cuts` and `steps` are `(lines, cuts)`."""
        weights = cuts.new_zeros(len(cuts), len(self.start))
        spacing = (cuts[:, -1:] - cuts[:, :1]) / (CUTS - 1)
        new_rows = {
            "feature": feature,
            "origin": cuts,
            "sign": steps.sign(),
            "spacing": spacing.clamp_min(1e-4),
            "columns": torch.ones_like(weights),
            "shift": torch.zeros_like(cuts),
            "log_share": torch.zeros_like(cuts),
            "weights": weights,
        }
        self.assign(**{name: torch.cat([getattr(self, name), rows]) for name, rows in new_rows.items()})

    def keep(self, lines: Tensor) -> None:
        """Keep only the lines with these indices, in this order."""
        self.assign(**{name: tensor[lines] for name, tensor in self.state_dict().items() if name != "start"})

    def cuts(self) -> Tensor:
        """Return the `(lines, cuts)` tuned cuts, in standard scores."""
        return self.origin + self.spacing * self.shift

    def steps(self) -> Tensor:
        """Return the `(lines, cuts)` signed heights of the steps, whose sizes sum to 1 in each line."""
        return self.sign * self.log_share.softmax(1)

    def hard_levels(self, z: Tensor) -> Tensor:
        """Return the `(batch, lines)` levels with sharp steps, from the standard scores of the lines' features."""
        above = z[:, :, None] > self.cuts()  # (batch, lines, cuts)
        return (above * self.steps()).sum(2)

    def forward(self, z: Tensor) -> Tensor:
        margins = (z[:, :, None] - self.cuts()) / (self.softness * self.spacing)  # (batch, lines, cuts)
        above = margins.clamp(-15.0, 15.0).sigmoid()
        levels = (above * self.steps()).sum(2)  # (batch, lines)
        return levels @ (self.weights * self.columns) + self.start

    def drift(self) -> Tensor:
        """Return the squared distance of the lines from their first cuts and equal steps."""
        return self.shift.square().sum() + self.log_share.square().sum()
