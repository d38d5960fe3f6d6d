"""Classifying by the fuzzy rules as they are printed, with centres but no widths, as a reader would."""

import torch
from torch import Tensor

from glasswave.features.stages.scaling import LOG_FLOOR
from glasswave.models.head import Description, one_hot
from glasswave.models.soft_rules import as_printed
from glasswave.models.sradial.guha import N_TERMS, TERMS


def read_fuzzy(model: Description, x: Tensor) -> Tensor:
    """Return, for each sample, the class of the rule with the greatest share of true conditions.

    Among equals, the rule with the greatest support wins. `model` is the result of `SRadial.describe`, and `x` is
    `(batch, features)` in physical units.
    """
    rules = sorted(model["rules"], key=lambda rule: -rule["support"])
    conditions = []
    rule_numbers = []
    for number, rule in enumerate(rules):
        conditions += rule["conditions"]
        rule_numbers += [number] * len(rule["conditions"])
    in_rule = one_hot(torch.tensor(rule_numbers, device=x.device), len(rules))  # (conditions, rules)
    true_share = _conditions_hold(conditions, x).float() @ in_rule / in_rule.sum(0)  # (batch, rules)
    rule_classes = torch.tensor([rule["class"] for rule in rules], device=x.device)
    return rule_classes[true_share.argmax(1)]


def _conditions_hold(conditions: list[Description], x: Tensor) -> Tensor:
    """Return a `(batch, conditions)` mask of the true conditions.

    A Z set is printed as `≤` and an S set as `≥`, and both are taken literally. A radial set is printed as `≈`, which
    holds unless a centre of another term of that feature is nearer.
    """
    feature = torch.tensor([condition["feature"] for condition in conditions], device=x.device)
    term = torch.tensor([TERMS.index(condition["term"]) for condition in conditions], device=x.device)
    is_z_set = torch.tensor([condition["form"] == "Z" for condition in conditions], device=x.device)
    is_s_set = torch.tensor([condition["form"] == "S" for condition in conditions], device=x.device)
    is_log = torch.tensor([condition["scale"] == "log10" for condition in conditions], device=x.device)
    centres = x.new_tensor([as_printed(condition["centre"]) for condition in conditions])

    values = x[:, feature]
    distance = torch.where(is_log, (values.clamp_min(LOG_FLOOR) / centres).log(), values - centres).abs()
    holds = distance <= _distance_to_other_terms(distance, feature, term)
    holds = torch.where(is_s_set, values >= centres, holds)
    return torch.where(is_z_set, values <= centres, holds)


def _distance_to_other_terms(distance: Tensor, feature: Tensor, term: Tensor) -> Tensor:
    """Return, for each condition, the least `distance` among the conditions on its feature with another term.

    `distance` and the result are `(batch, conditions)`. `feature` and `term` are `(conditions,)`.
    """
    # First the nearest centre of each term of each feature, which keeps the work linear in the conditions.
    inputs, input_index = feature.unique(return_inverse=True)
    slot = input_index * N_TERMS + term
    nearest = distance.new_full((len(distance), len(inputs) * N_TERMS), torch.inf)
    nearest.scatter_reduce_(1, slot.expand_as(distance), distance, "amin")
    by_term = nearest.unflatten(1, (len(inputs), N_TERMS))[:, input_index]  # (batch, conditions, terms)
    is_same_term = one_hot(term, N_TERMS).bool()
    return by_term.masked_fill(is_same_term, torch.inf).amin(2)
