"""A layer of rules, each a conjunction of threshold conditions, which several model families share.

Rules are stored as `(rules, slots)` tensors. A *slot* holds one condition, and a shorter rule leaves slots empty.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.features.stages.scaling import Scaler
from glasswave.models.head import CHUNK_ROWS, Description, one_hot
from glasswave.tensors.resizable import Resizable

# The significant digits with which the report prints cuts and weights.
CUT_DIGITS = 3
WEIGHT_DIGITS = 2
# The report leaves out a rule's weights for other classes than its own if they are smaller than this.
MENTIONED_WEIGHT = 0.05


class Conditions(NamedTuple):
    """The conditions of some rules, as three `(rules, slots)` tensors.

    A slot tests `sign · (z[feature] − cut) > 0` on the standard scores z. A slot with sign 0 is empty.
    """

    feature: Tensor
    sign: Tensor
    cut: Tensor


def local_spread(z: Tensor, conditions: Conditions) -> Tensor:
    """Return the spread of the `(samples, features)` values `z` around each cut, as `(rules, slots)`.

    The spread is half the range of the fifth of the samples around the cut, which heavy tails do not distort.
    """
    pairs = torch.stack([conditions.feature.flatten().double(), conditions.cut.flatten().double()], 1)
    distinct, pair_of_slot = pairs.unique(dim=0, return_inverse=True)
    features = distinct[:, 0].long()
    cuts = distinct[:, 1:].float().contiguous()  # (distinct pairs, 1)
    sorted_values = z[:, features].T.contiguous().sort(1).values  # (distinct pairs, samples)

    cut_rank = torch.searchsorted(sorted_values, cuts)
    tenth = max(1, len(z) // 10)
    last = len(z) - 1
    high = sorted_values.gather(1, (cut_rank + tenth).clamp(0, last))
    low = sorted_values.gather(1, (cut_rank - tenth).clamp(0, last))
    spread = ((high - low)[:, 0] / 2).clamp_min(0.02)
    return spread[pair_of_slot].view(conditions.cut.shape)


def as_printed(value: float, digits: int = CUT_DIGITS) -> float:
    """Round a value to `digits` significant digits, as the report does."""
    return float(f"{value:.{digits}g}")


def read_rules(model: Description, x: Tensor) -> Tensor:
    """Return the `(batch,)` classes that a reader gets from a model's printed rules, with −1 for no answer.

    The reader takes each condition as true or false, and all numbers as printed. `x` is `(batch, features)`.
    """
    rules = model["rules"]
    # On the CPU, as not every device has float64.
    holds = _printed_rules_hold(rules, x).cpu().double()  # (batch, rules)
    weights = holds.new_tensor([_printed_weights(rule) for rule in rules])  # (rules, classes)
    bias = holds.new_tensor([as_printed(value, WEIGHT_DIGITS) for value in model["bias"]])
    # Sums that tie on paper must tie here too, and the first class then wins.
    scores = (holds @ weights + bias).round(decimals=9)

    # A model without a tolerance always answers.
    min_probability = 1 - (model["tolerance"] or 1)
    answers = scores.softmax(1).amax(1) >= min_probability
    return torch.where(answers, scores.argmax(1), -1).to(x.device)


def _printed_rules_hold(rules: list[Description], x: Tensor) -> Tensor:
    """Return a `(batch, rules)` mask of the described rules whose conditions are all true, at their printed cuts."""
    tests = []
    cuts = []
    for number, rule in enumerate(rules):
        for condition in rule["conditions"]:
            tests.append((number, condition["feature"], condition["op"] == ">"))
            cuts.append(as_printed(condition["cut"]))
    rule_number, feature, wants_above = x.new_tensor(tests, dtype=torch.long).view(-1, 3).unbind(1)
    fails = (x[:, feature] > x.new_tensor(cuts)) != wants_above  # (batch, conditions)
    n_failed = fails.float() @ one_hot(rule_number, len(rules))
    return n_failed == 0


def _printed_weights(rule: Description) -> list[float]:
    """Return a described rule's weight for each class as printed, with 0 for the weights that the report leaves out."""
    printed = []
    for label, weight in enumerate(rule["weights"]):
        is_mentioned = label == rule["class"] or abs(weight) >= MENTIONED_WEIGHT
        printed.append(as_printed(weight, WEIGHT_DIGITS) if is_mentioned else 0.0)
    return printed


class SoftRules(Resizable):
    """Differentiable rules, which map `(batch, features)` standard scores to `(batch, rules)` firing strengths.

    A condition is `sigmoid(±(z − cut) / width)`, and a rule is the product of its conditions. Cuts and widths are
    trained as multiples of each condition's own `unit`, so one learning rate suits them all.

    Attributes:
        feature: The feature that each condition tests. Like the other attributes, it is `(rules, slots)`.
        sign: 1 for `>`, −1 for `≤`, and 0 for an empty slot.
        origin: The cuts before tuning, in standard scores.
        unit: The scale of each condition, in standard scores.
        shift: How far each cut has moved, in units.
        log_width: The logarithm of each width, in units.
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
        """Replace all rules by new ones. `unit` and `width` are `(rules, slots)`, in standard scores."""
        self.assign(feature=conditions.feature, sign=conditions.sign, origin=conditions.cut, unit=unit)
        self.assign(shift=torch.zeros_like(unit), log_width=(width / unit).log())

    def append(self, conditions: Conditions, unit: Tensor, width: Tensor) -> None:
        """Add rules after the existing ones. The arguments are those of `start`."""
        existing = self.state_dict()
        self.start(conditions, unit, width)
        if len(existing["sign"]):
            self.assign(**{name: torch.cat([existing[name], new]) for name, new in self.state_dict().items()})

    def keep(self, rules: Tensor) -> None:
        """Keep only the rules that a mask or a list of indices selects."""
        self.assign(**{name: tensor[rules] for name, tensor in self.state_dict().items()})

    def cuts(self) -> Tensor:
        """Return the `(rules, slots)` tuned cuts, in standard scores."""
        return self.origin + self.unit * self.shift

    def widths(self) -> Tensor:
        """Return the `(rules, slots)` tuned widths, in standard scores."""
        return self.unit * self.log_width.exp()

    def pick(self, z: Tensor) -> Tensor:
        """Return the value that each condition tests, as `(batch, rules, slots)`."""
        return z.index_select(1, self.feature.flatten()).unflatten(1, self.feature.shape)

    def firing(self, picked: Tensor) -> Tensor:
        """Return the `(batch, rules)` firing strengths, from the `(batch, rules, slots)` values of `pick`."""
        # The product of sigmoids is a sum in logs: -log sigmoid(u) = softplus(-u). An empty slot adds nothing.
        neg_log_truth = functional.softplus((self.cuts() - picked) * (self.sign / self.widths())) * self.sign.abs()
        # The ceiling keeps denormal numbers, which CPUs are slow on, out of the gradients.
        neg_log_firing = neg_log_truth.sum(2).clamp_max(40.0)
        return (-neg_log_firing).exp()

    def forward(self, z: Tensor) -> Tensor:
        return self.firing(self.pick(z))

    def matches(self, z: Tensor) -> Tensor:
        """Return a `(batch, rules)` mask of the rules that hold when read crisply, with `>` and `≤` at the cuts."""
        margins = (self.pick(z) - self.cuts()) * self.sign
        fails = (margins < 0) | ((margins == 0) & (self.sign > 0))  # (batch, rules, slots)
        return fails.to(z.dtype).sum(2) == 0

    def class_counts(self, z: Tensor, labels: Tensor, classes: int) -> Tensor:
        """Return how many samples of each class every rule matches, as `(rules, classes)`."""
        counts = []
        for chunk, chunk_labels in zip(z.split(CHUNK_ROWS), labels.split(CHUNK_ROWS), strict=True):
            counts.append(self.matches(chunk).float().T @ one_hot(chunk_labels, classes))
        return torch.stack(counts).sum(0).long()

    def features_tested(self) -> Tensor:
        """Return the feature of every condition, with repeats."""
        return self.feature[self.sign != 0]

    def count(self) -> int:
        """Return the number of conditions in all rules."""
        return int(self.sign.count_nonzero())

    def describe(self, scaler: Scaler) -> list[list[Description]]:
        """Return the conditions of each rule as data, in physical units."""
        rules = zip(
            self.feature.tolist(), self.sign.tolist(), self.cuts().tolist(), self.widths().tolist(), strict=True
        )
        described = []
        for features, signs, cuts, widths in rules:
            conditions = [
                {
                    "feature": feature,
                    "op": ">" if sign > 0 else "<=",
                    "cut": scaler.position(feature, cut),
                    "width": scaler.distance(feature, width),
                    "scale": scaler.scale_name(feature),
                }
                for feature, sign, cut, width in zip(features, signs, cuts, widths, strict=True)
                if sign
            ]
            described.append(conditions)
        return described
