"""From GUHA's hypotheses to a small rule base on a few shared inputs."""

from typing import NamedTuple

import torch
from torch import Tensor

from glasswave.errors import warn
from glasswave.features.discernibility.cuts import rank_attributes
from glasswave.models.head import one_hot
from glasswave.models.sradial.guha import Hypotheses, Quantifier, categorise, search
from glasswave.models.sradial.preselection import complementary_features
from glasswave.models.table import Samples

LEADERS = 50
CANDIDATES = 600
COVERED = 0.2


class RuleBase(NamedTuple):
    """`category` is `(rules, inputs)`, and −1 where a rule does not read an input."""

    inputs: Tensor
    category: Tensor
    label: Tensor


def _shared_inputs(found: Hypotheses, classes: int, most: int) -> Tensor:
    """The features of the strongest hypotheses, taken from the classes in turn."""
    literals = found.literals.view(classes, -1).T.flatten()
    return literals.new_tensor(sorted(list(dict.fromkeys((literals[literals >= 0] // 3).tolist()))[:most]))


def _categories_of(found: Hypotheses, inputs: int) -> Tensor:
    # Empty slots land in one more column, which is dropped.
    columns = torch.where(found.literals >= 0, found.literals // 3, inputs)
    return found.literals.new_full([len(columns), inputs + 1], -1).scatter_(1, columns, found.literals % 3)[:, :-1]


def _choose(found: Hypotheses, category: Tensor, observed: Tensor, samples: Samples, classes: int, most: int) -> Tensor:
    """Greedily, the rules that cover the most, each apart on some input from the other classes' rules.

    Every class gets one rule first, even if none of its hypotheses is valid or apart.
    """
    literals = one_hot(category.flatten(), 3).view(len(category), -1)
    matches = literals @ one_hot(observed.flatten(), 3).view(len(observed), -1).T == literals.sum(1, keepdim=True)
    own = found.label[:, None] == samples.y
    right, wrong = (matches & own).float(), (matches & ~own).float() @ samples.weight
    precision = right @ samples.weight / (right @ samples.weight + wrong + 0.01 * len(samples.y))
    claim, free, unserved = samples.weight, torch.ones_like(found.valid), torch.ones_like(found.valid)
    chosen: list[Tensor] = []
    while len(chosen) < max(most, classes):
        pools = [unserved & free & found.valid, unserved & free, unserved] if unserved.any() else [free & found.valid]
        if (pool := next((pool for pool in pools if pool.any()), None)) is None:
            break
        best = torch.where(pool, precision.square() * (right @ claim), -1.0).argmax()
        chosen.append(best)
        apart = ((category != category[best]) & (category >= 0) & (category[best] >= 0)).any(1)
        free &= apart | (found.label == found.label[best])
        free[best] = False
        unserved &= found.label != found.label[best]
        claim = claim * (1 - (1 - COVERED) * right[best])
    return torch.stack(chosen)


def find_rule_base(
    z: Tensor,
    samples: Samples,
    classes: int,
    quantifier: Quantifier,
    *,
    longest: int,
    max_features: int,
    max_inputs: int,
    max_rules: int,
    forward: bool = False,
) -> RuleBase:
    """Settle on the inputs, by `forward` selection or as those of the best hypotheses, and choose rules on them."""
    features = torch.arange(z.shape[1], device=z.device)
    if forward:
        features = complementary_features(z, samples, classes, min(max_inputs, max_features))
    elif len(features) > max_features:
        warn(
            f"sradial searches the {max_features} most discerning of the {len(features)} features (model.max_features)."
        )
        features = rank_attributes(z, samples.y).feature[:max_features]
    observed, members = categorise(z[:, features]), one_hot(samples.y, classes)
    class_weight = samples.weight @ members / members.sum(0).clamp_min(1)
    if forward:
        shared = features.argsort()
    else:
        leaders = search(observed, samples.y, class_weight, quantifier, longest, LEADERS)[0]
        shared = _shared_inputs(leaders, classes, max_inputs)
    found = search(observed[:, shared], samples.y, class_weight, quantifier, longest, CANDIDATES)[0]
    if not found.valid.view(classes, -1).any(1).all():
        warn("Some class has no valid hypothesis, so its strongest became a rule. A lower model.cp gives more rules.")
    category = _categories_of(found, len(shared))
    chosen = _choose(found, category, observed[:, shared], samples, classes, max_rules)
    chosen = chosen[found.label[chosen].argsort(stable=True)]
    used = (category[chosen] >= 0).any(0)
    return RuleBase(features[shared][used], category[chosen][:, used], found.label[chosen])
