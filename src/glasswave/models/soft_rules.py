"""Conjunctions of threshold conditions, as a layer that several families share."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.features.stages.scaling import Scaler
from glasswave.models.head import CHUNK_ROWS, Description, one_hot
from glasswave.tensors.resizable import Resizable

# As the report prints them: the significant digits of cuts and weights, and the least weight named for another class.
CUT_DIGITS = 3
WEIGHT_DIGITS = 2
MENTIONED_WEIGHT = 0.05


class Conditions(NamedTuple):
    """`(rules, slots)` each. A slot tests `sign · (z[feature] − cut) > 0`; one with sign 0 is empty."""

    feature: Tensor
    sign: Tensor
    cut: Tensor


def local_spread(z: Tensor, conditions: Conditions) -> Tensor:
    """Half the range of the fifth of the samples nearest to each cut: a yardstick that heavy tails do not distort."""
    pairs = torch.stack([conditions.feature.flatten().double(), conditions.cut.flatten().double()], 1)
    distinct, inverse = pairs.unique(dim=0, return_inverse=True)
    ordered = z[:, distinct[:, 0].long()].T.contiguous().sort(1).values
    place = torch.searchsorted(ordered, distinct[:, 1:].float().contiguous())
    reach, last = max(1, len(z) // 10), len(z) - 1
    spread = ordered.gather(1, (place + reach).clamp(0, last)) - ordered.gather(1, (place - reach).clamp(0, last))
    return (spread[:, 0] / 2).clamp_min(0.02)[inverse].view(conditions.cut.shape)


def as_printed(value: float, digits: int = CUT_DIGITS) -> float:
    return float(f"{value:.{digits}g}")


def read_rules(model: Description, x: Tensor) -> Tensor:
    """The class that described rules give with each condition true or false and all numbers as printed, or −1."""
    rules = model["rules"]
    conditions = [(number, condition) for number, rule in enumerate(rules) for condition in rule["conditions"]]
    rows = [(number, condition["feature"], condition["op"] == ">") for number, condition in conditions]
    owner, feature, above = x.new_tensor(rows, dtype=torch.long).view(-1, 3).unbind(1)
    fails = (x[:, feature] > x.new_tensor([as_printed(condition["cut"]) for _, condition in conditions])) != above
    holds = fails.float() @ one_hot(owner, len(rules)) == 0
    weights = [
        [
            as_printed(weight, WEIGHT_DIGITS) if k == rule["class"] or abs(weight) >= MENTIONED_WEIGHT else 0.0
            for k, weight in enumerate(rule["weights"])
        ]
        for rule in rules
    ]
    # On the CPU, as not every device has float64.
    holds = holds.cpu().double()
    bias = holds.new_tensor([as_printed(start, WEIGHT_DIGITS) for start in model["bias"]])
    # Sums that tie on paper must tie here too, and the first class then wins.
    scores = (holds @ bias.new_tensor(weights) + bias).round(decimals=9)
    return torch.where(scores.softmax(1).amax(1) >= 1 - (model["tolerance"] or 1), scores.argmax(1), -1).to(x.device)


class SoftRules(Resizable):
    """A condition is `sigmoid(±(z − cut) / width)`, and a rule is the product of its conditions.

    Cuts and widths are trained as multiples of each condition's own `unit`, so one learning rate suits them all.
    """

    def __init__(self) -> None:
        super().__init__()
        self.feature = nn.Buffer(torch.empty(0, 0, dtype=torch.long))
        self.sign = nn.Buffer(torch.empty(0, 0))
        self.origin = nn.Buffer(torch.empty(0, 0))
        self.unit = nn.Buffer(torch.empty(0, 0))
        self.shift = nn.Parameter(torch.empty(0, 0))
        self.log_width = nn.Parameter(torch.empty(0, 0))

    def start(self, conditions: Conditions, unit: Tensor, width: Tensor) -> None:
        self.assign(feature=conditions.feature, sign=conditions.sign, origin=conditions.cut, unit=unit)
        self.assign(shift=torch.zeros_like(unit), log_width=(width / unit).log())

    def append(self, conditions: Conditions, unit: Tensor, width: Tensor) -> None:
        earlier = self.state_dict()
        self.start(conditions, unit, width)
        if len(earlier["sign"]):
            self.assign(**{name: torch.cat([earlier[name], new]) for name, new in self.state_dict().items()})

    def keep(self, rules: Tensor) -> None:
        self.assign(**{name: tensor[rules] for name, tensor in self.state_dict().items()})

    def cuts(self) -> Tensor:
        return self.origin + self.unit * self.shift

    def widths(self) -> Tensor:
        return self.unit * self.log_width.exp()

    def pick(self, z: Tensor) -> Tensor:
        """`(batch, rules, slots)`: the value that each condition tests."""
        return z.index_select(1, self.feature.flatten()).unflatten(1, self.feature.shape)

    def firing(self, picked: Tensor) -> Tensor:
        surprisal = functional.softplus((self.cuts() - picked) * (self.sign / self.widths())) * self.sign.abs()
        # The ceiling keeps denormal numbers, which CPUs are slow on, out of the gradients.
        return (-surprisal.sum(2).clamp_max(40.0)).exp()

    def forward(self, z: Tensor) -> Tensor:
        return self.firing(self.pick(z))

    def matches(self, z: Tensor) -> Tensor:
        """The crisp reading, with `>` and `≤` at the cuts."""
        margins = (self.pick(z) - self.cuts()) * self.sign
        return ((margins < 0) | ((margins == 0) & (self.sign > 0))).to(z.dtype).sum(2) == 0

    def class_counts(self, z: Tensor, labels: Tensor, classes: int) -> Tensor:
        """`(rules, classes)`: how many samples of each class every rule matches."""
        parts = zip(z.split(CHUNK_ROWS), labels.split(CHUNK_ROWS), strict=True)
        return torch.stack([self.matches(rows).float().T @ one_hot(y, classes) for rows, y in parts]).sum(0).long()

    def features_tested(self) -> Tensor:
        return self.feature[self.sign != 0]

    def count(self) -> int:
        return int(self.sign.count_nonzero())

    def describe(self, scaler: Scaler) -> list[list[Description]]:
        rules = zip(
            self.feature.tolist(), self.sign.tolist(), self.cuts().tolist(), self.widths().tolist(), strict=True
        )
        return [
            [
                {
                    "feature": feature,
                    "op": ">" if sign > 0 else "<=",
                    "cut": scaler.position(feature, cut),
                    "width": scaler.distance(feature, width),
                    "scale": scaler.scale_name(feature),
                }
                for feature, sign, cut, width in zip(*rule, strict=True)
                if sign
            ]
            for rule in rules
        ]
