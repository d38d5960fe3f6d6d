"""Dynamic rules: the rules of random subtables, each with its stability, the share of the subtables that have it.

A subtable is a random sample of the training rows.
"""

import torch
from torch import Tensor

from glasswave.features.discernibility.reducts import johnson_reduct
from glasswave.models.rough.descriptors import Rules, concatenate_rules
from glasswave.models.rough.shortening import is_precise, match_weights, shorten
from glasswave.models.table import FeatureTable

SUBTABLE_SHARE = 0.7
MAX_SUBTABLE_ROWS = 2000
# Samples of a subtable that each start a rule.
MAX_SEEDS = 128


def draw_subtables(table: FeatureTable, count: int) -> list[Tensor]:
    """Return the row indices of `count` random subtables."""
    n_rows = max(1, round(SUBTABLE_SHARE * len(table.samples.y)))
    n_rows = min(n_rows, MAX_SUBTABLE_ROWS)
    return [table.sample(n_rows) for _ in range(count)]


def dynamic_rules(
    table: FeatureTable, holds: Tensor, subtables: list[Tensor], min_precision: float, max_conditions: int
) -> tuple[Rules, Tensor]:
    """Return the distinct rules of all subtables, and the stability of each.

    Args:
        table: The training samples.
        holds: `(samples, descriptors)`, for the descriptors of `Descriptors.cut_sides`.
        subtables: The row indices of each subtable.
        min_precision: A rule loses conditions while it stays right on this share of its matches.
        max_conditions: The most conditions in a rule.
    """
    by_subtable = [_subtable_rules(table, holds, rows, min_precision, max_conditions) for rows in subtables]
    rules, rule_index = concatenate_rules(by_subtable).distinct()
    rule_counts = rule_index.new_tensor([len(part.label) for part in by_subtable])
    subtable_index = torch.repeat_interleave(rule_counts)
    induced = holds.new_zeros(len(subtables), len(rules.label))
    induced[subtable_index, rule_index] = True
    return rules, stability(rules, table, holds, subtables, min_precision, induced)


def _subtable_rules(
    table: FeatureTable, holds: Tensor, rows: Tensor, min_precision: float, max_conditions: int
) -> Rules:
    """Return the rules of one subtable: some of its samples, read as rules on a reduct of the cuts, and shortened."""
    n_cuts = holds.shape[1] // 2
    holds = holds[rows]
    labels = table.samples.y[rows]
    weight = table.samples.weight[rows]
    reduct = johnson_reduct(holds[:, n_cuts:], labels)
    # The descriptors below and above each cut of the reduct.
    descriptors = torch.stack([reduct, reduct + n_cuts], 1).flatten()

    # Drawn by class weight, so that a rare class gets rules too.
    draw_keys = table.as_tensor(table.rng.exponential(size=len(rows))) / weight
    seeds = draw_keys.argsort()[:MAX_SEEDS]
    full_rules, _ = Rules(holds[seeds][:, descriptors], labels[seeds]).distinct()
    short_rules = shorten(full_rules, holds[:, descriptors], labels, weight, min_precision, max_conditions)

    # Back from the reduct's descriptors to all descriptors.
    uses = holds.new_zeros(len(short_rules.label), 2 * n_cuts)
    uses[:, descriptors] = short_rules.uses
    return Rules(uses, short_rules.label).take(uses.any(1))


def stability(
    rules: Rules, table: FeatureTable, holds: Tensor, subtables: list[Tensor], min_precision: float, induced: Tensor
) -> Tensor:
    """Return each rule's stability: of the subtables in which it matches a sample, the share that have it as a rule.

    A subtable has the rules that were found in it, which the `(subtables, rules)` mask `induced` marks. It also has
    every rule that is precise enough in it, and would not be with one condition less.
    """
    is_valid = []
    matches_any = []
    for rows in subtables:
        right, wrong = match_weights(rules, holds[rows], table.samples.y[rows], table.samples.weight[rows])
        precise = is_precise(right, wrong, min_precision)  # (rules, descriptors + 1)
        could_be_shorter = (precise[:, :-1] & rules.uses).any(1)
        minimal = (rules.uses.sum(1) == 1) | ~could_be_shorter
        is_valid.append(precise[:, -1] & minimal)
        matches_any.append(right[:, -1] + wrong[:, -1] > 0)
    n_having = (torch.stack(is_valid) | induced).sum(0)
    n_matching = torch.stack(matches_any).sum(0)
    return n_having / n_matching.clamp_min(1)
