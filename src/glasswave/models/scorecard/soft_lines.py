"""A card's lines while they are tuned: sigmoids in place of steps, and log odds in place of points."""

import torch
from torch import Tensor, nn

from glasswave.models.scorecard.candidates import CUTS
from glasswave.tensors.resizable import Resizable

# The width of a soft step, as a share of the distance between its line's cuts.
SOFTNESS = 0.3


class SoftLines(Resizable):
    """`level = Σ_j step_j · sigmoid((z − cut_j) / width)` for each line, and `logits = start + Σ level · weights`.

    Tuning moves the cuts and shares the height out anew among the steps. No step changes its sign, so a line that
    rises keeps rising. `columns` masks the classes that a line gives points to.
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
        """Add lines that have no weight yet."""
        blank = cuts.new_zeros(len(cuts), len(self.start))
        new = {
            "feature": feature,
            "origin": cuts,
            "sign": steps.sign(),
            "spacing": ((cuts[:, -1:] - cuts[:, :1]) / (CUTS - 1)).clamp_min(1e-4),
            "columns": blank + 1,
            "shift": torch.zeros_like(cuts),
            "log_share": torch.zeros_like(cuts),
            "weights": blank,
        }
        self.assign(**{name: torch.cat([getattr(self, name), rows]) for name, rows in new.items()})

    def keep(self, lines: Tensor) -> None:
        self.assign(**{name: tensor[lines] for name, tensor in self.state_dict().items() if name != "start"})

    def cuts(self) -> Tensor:
        return self.origin + self.spacing * self.shift

    def steps(self) -> Tensor:
        return self.sign * self.log_share.softmax(1)

    def hard_levels(self, z: Tensor) -> Tensor:
        """`z` is `(batch, lines)`: the standard score of each line's feature."""
        return ((z[:, :, None] > self.cuts()) * self.steps()).sum(2)

    def forward(self, z: Tensor) -> Tensor:
        above = ((z[:, :, None] - self.cuts()) / (self.softness * self.spacing)).clamp(-15.0, 15.0).sigmoid()
        return (above * self.steps()).sum(2) @ (self.weights * self.columns) + self.start

    def drift(self) -> Tensor:
        """How far the lines have moved from equal bands with equal steps."""
        return self.shift.square().sum() + self.log_share.square().sum()
