"""GUHA: every conjunction of low, medium and high categories, tested against every class by its four-fold table.

A literal says that a feature lies in one category, and is numbered `N_TERMS · feature + category`. An antecedent is a
conjunction of literals, and a hypothesis says that an antecedent goes with a class. Its four-fold table counts:

                       in the class    not in the class
    antecedent true         a                 b
    antecedent false        c                 d
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import torch
from torch import Tensor

TERMS = ("low", "medium", "high")
N_TERMS = len(TERMS)
# The most literals in an antecedent.
MAX_LENGTH = 4


def categorise(values: Tensor) -> Tensor:
    """Return the tertile of every value within its column: 0 for low, 1 for medium and 2 for high."""
    ordered = values.sort(0).values
    lower_border = ordered[(len(values) - 1) // 3]
    upper_border = ordered[(2 * len(values) - 1) // 3]
    return (values > lower_border).long() + (values > upper_border)


class Hypotheses(NamedTuple):
    """Tested hypotheses.

    Attributes:
        literals: `(hypotheses, MAX_LENGTH)`, with −1 in the slots that a shorter antecedent leaves empty.
        label: `(hypotheses,)`, the class.
        strength, valid: `(hypotheses,)` each, as `Quantifier.score` gives them.
    """

    literals: Tensor
    label: Tensor
    strength: Tensor
    valid: Tensor


@dataclass(frozen=True)
class Quantifier:
    """How a four-fold table is rated.

    Attributes:
        name: The strength is (a + d)/n for `equivalence`, a/(a + b) for `implication`, and −log p for `fisher`.
        base: The least a: a count or, below 1, a share of the class.
        cp: The least strength of a valid equivalence or implication.
        alpha: The level of Fisher's test.
    """

    name: Literal["equivalence", "implication", "fisher"]
    base: float
    cp: float
    alpha: float

    def score(
        self, counts: Tensor, class_sizes: Tensor, class_weight: Tensor, tails: Tensor | None
    ) -> tuple[Tensor, Tensor]:
        """Return the `(classes, antecedents)` strength and validity. The strength is −1 where a is below the base.

        Args:
            counts: `(classes, antecedents)`, the samples of each class that satisfy each antecedent.
            class_sizes: `(classes,)`, the samples of each class.
            class_weight: `(classes,)`, the weight of a sample of each class.
            tails: The result of `fisher_tails` for Fisher's test, and otherwise None.
        """
        sizes = class_sizes[:, None]
        weight = class_weight[:, None]
        min_count = self.base if self.base >= 1 else (self.base * sizes).clamp_min(1)
        supported = counts >= min_count
        if tails is not None:
            classes = torch.arange(len(counts), device=counts.device)[:, None]
            strength = tails[classes, counts.sum(0).long(), counts.long()]
            min_strength = -math.log(self.alpha)
        else:
            a = counts * weight
            b = a.sum(0) - a
            n = (sizes * weight).sum()
            d = n - sizes * weight - b
            strength = (a + d) / n if self.name == "equivalence" else a / (a + b).clamp_min(1e-9)
            min_strength = self.cp - 1e-6
        return torch.where(supported, strength, -1.0), supported & (strength >= min_strength)


def fisher_tails(class_sizes: Tensor) -> Tensor:
    """Return a table of −log p for Fisher's one-sided exact test.

    Entry `[k, r, a]` is for the chance that r samples drawn at random hold a or more of class k.
    """
    n_samples = int(class_sizes.sum())
    drawn = torch.arange(n_samples + 1, device=class_sizes.device, dtype=torch.float64)[:, None]
    a = torch.arange(int(class_sizes.max()) + 1, device=class_sizes.device, dtype=torch.float64)
    tails = []
    for size in class_sizes.double():
        # The hypergeometric distribution, as (drawn, a).
        log_mass = _log_choose(size, a) + _log_choose(n_samples - size, drawn - a) - _log_choose(drawn[-1], drawn)
        tails.append(-log_mass.flip(1).logcumsumexp(1).flip(1).float())
    return torch.stack(tails)


def _log_choose(total: Tensor, part: Tensor) -> Tensor:
    """Return the logarithm of the binomial coefficient."""
    log_ways = (total + 1).lgamma() - (part + 1).lgamma() - (total - part + 1).lgamma()
    return torch.where((part >= 0) & (part <= total), log_ways, -torch.inf)


def search(
    categories: Tensor, labels: Tensor, class_weight: Tensor, quantifier: Quantifier, max_length: int, n_best: int
) -> tuple[Hypotheses, int]:
    """Test every hypothesis, and return the strongest of each class with the number of all valid ones.

    An antecedent is a left and a right half, so the counts of a whole block are one matrix product for each class.

    Args:
        categories: `(samples, features)`, from `categorise`.
        labels: `(samples,)`, the class of each sample.
        class_weight: `(classes,)`, the weight of a sample of each class.
        quantifier: How hypotheses are rated.
        max_length: The most literals in an antecedent.
        n_best: The most hypotheses returned for each class. They come class by class, the strongest first.
    """
    n_classes = len(class_weight)
    n_features = categories.shape[1]
    class_sizes = torch.bincount(labels, minlength=n_classes).float()
    tails = fisher_tails(class_sizes) if quantifier.name == "fisher" else None
    halves = _halves(n_features, max_length, labels.device)
    holds_by_class = _halves_hold(halves, categories, labels, n_classes)

    best_by_block: list[tuple[Tensor, Tensor, Tensor]] = []
    n_valid = 0
    for left, right in _blocks(halves, n_features, max_length):
        # (classes, left · right)
        counts = torch.stack([(holds[left] @ holds[right].T).flatten() for holds in holds_by_class])
        strength, valid = quantifier.score(counts, class_sizes, class_weight, tails)
        n_valid += int(valid.count_nonzero())
        strength, position = strength.topk(min(n_best, strength.shape[1]))
        left_literals = halves[left[position // len(right)]]
        right_literals = halves[right[position % len(right)]]
        literals = torch.cat([left_literals, right_literals], 2)  # (classes, best, MAX_LENGTH)
        best_by_block.append((literals, strength, valid.gather(1, position)))

    literals, strength, valid = (torch.cat(part, 1) for part in zip(*best_by_block, strict=True))
    order = strength.argsort(dim=1, descending=True, stable=True)[:, :n_best]
    label = torch.arange(n_classes, device=labels.device)[:, None].expand_as(order)
    by_class = Hypotheses(literals[label, order], label, strength[label, order], valid[label, order])
    return Hypotheses(*(part.flatten(0, 1) for part in by_class)), n_valid


def _halves(n_features: int, max_length: int, device: torch.device) -> Tensor:
    """Return `(halves, 2)`: every conjunction of up to two literals on different features, padded with −1."""
    literals = torch.arange(N_TERMS * n_features, device=device)
    empty = literals.new_full([1, 2], -1)
    singles = torch.stack([literals, torch.full_like(literals, -1)], 1)
    if max_length == 1:
        return torch.cat([empty, singles])
    pairs = torch.combinations(literals)
    on_different_features = pairs[:, 0] // N_TERMS < pairs[:, 1] // N_TERMS
    return torch.cat([empty, singles, pairs[on_different_features]])


def _halves_hold(halves: Tensor, categories: Tensor, labels: Tensor, n_classes: int) -> list[Tensor]:
    """Return, for each class, `(halves, samples of the class)`: 1 where a half holds, and 0 elsewhere."""
    terms = torch.arange(N_TERMS, device=labels.device)
    literal_holds = (categories.T[:, None] == terms[:, None]).flatten(0, 1)  # (literals, samples)
    # The last row, which −1 picks, always holds.
    literal_holds = torch.cat([literal_holds, literal_holds.new_ones(1, len(labels))]).float()
    by_class = [literal_holds[:, labels == label] for label in range(n_classes)]
    return [holds[halves[:, 0]] * holds[halves[:, 1]] for holds in by_class]


def _blocks(halves: Tensor, n_features: int, max_length: int) -> Iterator[tuple[Tensor, Tensor]]:
    """Yield the indices of left and of right halves, whose combinations give every antecedent exactly once."""
    length = (halves >= 0).sum(1)
    first_feature = halves[:, 0] // N_TERMS
    second_feature = halves[:, 1] // N_TERMS
    # Antecedents of one or two literals have an empty left half.
    yield (length == 0).nonzero()[:, 0], (length > 0).nonzero()[:, 0]
    if max_length <= 2:
        return
    # Longer ones have a pair on the left, and only later features on the right.
    for feature in range(1, n_features - 1):
        is_left = second_feature == feature
        is_right = (first_feature > feature) & (length <= max_length - 2)
        yield is_left.nonzero()[:, 0], is_right.nonzero()[:, 0]
