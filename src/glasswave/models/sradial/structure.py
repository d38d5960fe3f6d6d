"""From GUHA's hypotheses to a small rule base on a few shared inputs."""

from typing import NamedTuple

import torch
from torch import Tensor

from glasswave.errors import warn
from glasswave.features.discernibility.cuts import rank_attributes
from glasswave.models.head import one_hot
from glasswave.models.sradial.guha import N_TERMS, Hypotheses, Quantifier, categorise, search
from glasswave.models.sradial.preselection import complementary_features
from glasswave.models.table import Samples

# So many of each class's strongest hypotheses decide the inputs, and so many are candidates for its rules.
HYPOTHESES_FOR_INPUTS = 50
HYPOTHESES_FOR_RULES = 600
# A sample's weight is multiplied by this each time that a chosen rule covers it.
COVERED_DISCOUNT = 0.2


class RuleBase(NamedTuple):
    """Crisp rules on shared inputs.

    Attributes:
        inputs: `(inputs,)`, the indices of the features.
        category: `(rules, inputs)`, 0 to 2 for low to high, and −1 where a rule does not read an input.
        label: `(rules,)`, each rule's class.
    """

    inputs: Tensor
    category: Tensor
    label: Tensor


def find_rule_base(
    z: Tensor,
    samples: Samples,
    n_classes: int,
    quantifier: Quantifier,
    *,
    max_conditions: int,
    max_features: int,
    max_inputs: int,
    max_rules: int,
    forward: bool = False,
) -> RuleBase:
    """Choose a few input features, and then rules on them, sorted by class.

    Args:
        z: `(samples, features)`, the standard scores.
        samples: The classes and weights of the rows of `z`.
        n_classes: The number of classes.
        quantifier: How hypotheses are rated.
        max_conditions: The most conditions in a rule.
        max_features: The most features that GUHA searches.
        max_inputs: The most features that the rules share.
        max_rules: The most rules, though every class gets one.
        forward: Choose the inputs by forward selection, rather than as the features of the strongest hypotheses.
    """
    features = torch.arange(z.shape[1], device=z.device)
    if forward:
        features = complementary_features(z, samples, n_classes, min(max_inputs, max_features))
    elif len(features) > max_features:
        warn(
            f"sradial searches the {max_features} most discerning of the {len(features)} features (model.max_features)."
        )
        features = rank_attributes(z, samples.y).feature[:max_features]
    sample_category = categorise(z[:, features])
    in_class = one_hot(samples.y, n_classes)
    class_weight = samples.weight @ in_class / in_class.sum(0).clamp_min(1)

    # The inputs, as positions in `features`.
    if forward:
        inputs = features.argsort()
    else:
        strongest, _ = search(
            sample_category, samples.y, class_weight, quantifier, max_conditions, HYPOTHESES_FOR_INPUTS
        )
        inputs = _shared_inputs(strongest, n_classes, max_inputs)
    sample_category = sample_category[:, inputs]

    hypotheses, _ = search(sample_category, samples.y, class_weight, quantifier, max_conditions, HYPOTHESES_FOR_RULES)
    class_has_valid = hypotheses.valid.view(n_classes, -1).any(1)
    if not class_has_valid.all():
        warn("Some class has no valid hypothesis, so its strongest became a rule. A lower model.cp gives more rules.")
    category = _category_table(hypotheses, len(inputs))
    chosen = _choose_rules(hypotheses, category, sample_category, samples, max(max_rules, n_classes))
    chosen = chosen[hypotheses.label[chosen].argsort(stable=True)]
    is_read = (category[chosen] >= 0).any(0)
    return RuleBase(features[inputs][is_read], category[chosen][:, is_read], hypotheses.label[chosen])


def _shared_inputs(hypotheses: Hypotheses, n_classes: int, max_inputs: int) -> Tensor:
    """Return the sorted features of the strongest hypotheses, to which the classes contribute in turn."""
    literals = hypotheses.literals.view(n_classes, -1).T.flatten()
    features = literals[literals >= 0] // N_TERMS
    distinct = list(dict.fromkeys(features.tolist()))
    return literals.new_tensor(sorted(distinct[:max_inputs]))


def _category_table(hypotheses: Hypotheses, n_inputs: int) -> Tensor:
    """Return `(hypotheses, inputs)`: the category that each hypothesis asks of each input, or −1 for none."""
    literals = hypotheses.literals
    # Empty slots land in one more column, which is dropped.
    columns = torch.where(literals >= 0, literals // N_TERMS, n_inputs)
    category = literals.new_full([len(literals), n_inputs + 1], -1)
    category.scatter_(1, columns, literals % N_TERMS)
    return category[:, :-1]


def _matches(category: Tensor, sample_category: Tensor) -> Tensor:
    """Return a `(hypotheses, samples)` mask of the samples that satisfy each antecedent."""
    asked = one_hot(category.flatten(), N_TERMS).view(len(category), -1)  # (hypotheses, literals)
    observed = one_hot(sample_category.flatten(), N_TERMS).view(len(sample_category), -1)  # (samples, literals)
    return asked @ observed.T == asked.sum(1, keepdim=True)


def _choose_rules(
    hypotheses: Hypotheses, category: Tensor, sample_category: Tensor, samples: Samples, max_rules: int
) -> Tensor:
    """Choose hypotheses greedily, each to cover the most samples not yet covered, and return their indices.

    Rules of different classes must be disjoint: they ask different categories of some input. But every class gets one
    rule first, even if none of its hypotheses is valid or disjoint.
    """
    matches = _matches(category, sample_category)
    same_class = hypotheses.label[:, None] == samples.y
    correct = (matches & same_class).float()
    correct_weight = correct @ samples.weight  # (hypotheses,)
    wrong_weight = (matches & ~same_class).float() @ samples.weight
    precision = correct_weight / (correct_weight + wrong_weight + 0.01 * len(samples.y))

    uncovered_weight = samples.weight
    available = torch.ones_like(hypotheses.valid)
    class_lacks_rule = torch.ones_like(hypotheses.valid)
    chosen: list[Tensor] = []
    while len(chosen) < max_rules:
        eligible = _eligible(hypotheses.valid, available, class_lacks_rule)
        if not eligible.any():
            break
        gain = precision.square() * (correct @ uncovered_weight)
        best = torch.where(eligible, gain, -1.0).argmax()
        chosen.append(best)

        both_read = (category >= 0) & (category[best] >= 0)
        disjoint = (both_read & (category != category[best])).any(1)
        available &= disjoint | (hypotheses.label == hypotheses.label[best])
        available[best] = False
        class_lacks_rule &= hypotheses.label != hypotheses.label[best]
        uncovered_weight = uncovered_weight * (1 - (1 - COVERED_DISCOUNT) * correct[best])
    return torch.stack(chosen)


def _eligible(valid: Tensor, available: Tensor, class_lacks_rule: Tensor) -> Tensor:
    """Return a mask of the hypotheses that may become the next rule. For a class's first rule, the demands give way."""
    if not class_lacks_rule.any():
        return available & valid
    for eligible in (class_lacks_rule & available & valid, class_lacks_rule & available):
        if eligible.any():
            return eligible
    return class_lacks_rule
