"""Cuts and reducts against brute force on small random tables, most of them inconsistent."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import torch
from support.processes import extra_memory_mb

from glasswave.features.discernibility.cuts import find_cuts, rank_attributes
from glasswave.features.discernibility.reducts import dynamic_reduct, johnson_reduct, reduct_stability

many_tables = pytest.mark.parametrize("seed", range(25))


def random_table(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(6, 30)
    return rng.integers(0, rng.integers(2, 6), (rows, rng.integers(1, 6))), np.arange(rows) % rng.integers(2, 4)


def conflicts(x, y, attributes=()):
    attributes = list(attributes)
    return {(i, j) for i, j in combinations(range(len(y)), 2) if y[i] != y[j] and (x[i] == x[j])[attributes].all()}


def separated(pairs, column, cut):
    return {(i, j) for i, j in pairs if (column[i] > cut) != (column[j] > cut)}


def most_separated(pairs, column):
    return max((len(separated(pairs, column, (a + b) / 2)) for a, b in pairwise(np.unique(column))), default=0)


def is_reduct(x, y, attributes):
    target = conflicts(x, y, range(x.shape[1]))
    smaller = (set(attributes) - {attribute} for attribute in attributes)
    return conflicts(x, y, attributes) == target and all(conflicts(x, y, rest) != target for rest in smaller)


@many_tables
def test_each_cut_discerns_the_most_pairs_left(seed):
    x, y = random_table(seed)
    cuts = find_cuts(torch.tensor(x).float(), torch.tensor(y))
    left = conflicts(x, y)
    for feature, value, pairs in zip(cuts.feature.tolist(), cuts.value.tolist(), cuts.pairs.tolist(), strict=True):
        gained = separated(left, x[:, feature], value)
        assert len(gained) == pairs == max(most_separated(left, column) for column in x.T)
        left -= gained
    assert left == conflicts(x, y, range(x.shape[1]))


@many_tables
def test_ranking(seed):
    x, y = random_table(seed)
    ranked = rank_attributes(torch.tensor(x).float(), torch.tensor(y))
    best = [most_separated(conflicts(x, y), column) for column in x.T]
    assert ranked.pairs.tolist() == [best[feature] for feature in ranked.feature] == sorted(best, reverse=True)


def test_redundant_cuts_follow_the_needed_ones_and_are_distinct():
    rng = np.random.default_rng(0)
    x = torch.tensor(rng.normal(size=(200, 30))).float()
    y = torch.tensor(rng.integers(0, 2, 200))
    needed = find_cuts(x, y)
    wide = find_cuts(x, y, redundant=100)
    assert len(set(zip(wide.feature.tolist(), wide.value.tolist(), strict=True))) == len(wide) == len(needed) + 100
    assert torch.equal(wide.value[: len(needed)], needed.value)


@many_tables
def test_johnson_gives_a_reduct(seed):
    x, y = random_table(seed)
    assert is_reduct(x, y, johnson_reduct(torch.tensor(x), torch.tensor(y)).tolist())
    assert is_reduct(x > 0, y, johnson_reduct(torch.tensor(x > 0), torch.tensor(y)).tolist())


@many_tables
def test_dynamic_reducts(seed):
    x, y = random_table(seed)
    rng = np.random.default_rng(seed)
    attributes = range(x.shape[1])
    subtables = [np.sort(rng.permutation(len(y))[: len(y) * 3 // 4]) for _ in range(4)]
    subsets = [subset for size in attributes for subset in combinations(attributes, size + 1)]
    expected = {subset: np.mean([is_reduct(x[rows], y[rows], subset) for rows in subtables]) for subset in subsets}
    table = torch.tensor(x), torch.tensor(y)
    masks = torch.tensor([[a in subset for a in attributes] for subset in subsets])
    rows = list(map(torch.tensor, subtables))
    assert reduct_stability(*table, masks, rows).tolist() == list(expected.values())
    rivals = [tuple(sorted(johnson_reduct(table[0][part], table[1][part]).tolist())) for part in rows]
    assert expected[tuple(dynamic_reduct(*table, rows).tolist())] >= max(expected.get(rival, 0) for rival in rivals)


@pytest.mark.slow
def test_a_long_table_needs_under_a_gigabyte():
    imports = "import torch; from glasswave.features.stages.selection import Selector; torch.manual_seed(0)"
    work = "x = torch.randn(80_000, 20); Selector('reduct').fit(x, (x[:, 0] + torch.randn(80_000) > 0).long(), [])"
    assert extra_memory_mb(imports, work) < 1000
