"""The exterior criterion and what a step of growth keeps, against a loop over the pairs."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch
from support.weighted import lopsided

from glasswave.models.gmdh.growth import GrowthSettings, Search, Task

SETTINGS = GrowthSettings("layers", "least_squares", "whole", 4, True, 8, 8, 0.0, 100, 1.9, 0.015)


def task():
    table = lopsided(features=5)
    rows = torch.arange(len(table.samples.y))
    return Task(table, table.samples.x / 3, table.samples.y.float(), rows[rows % 3 > 0], rows[::3])


@pytest.mark.parametrize("criterion", ["whole", "validation"])
def test_a_layer_keeps_the_pairs_that_are_fitted_on_one_part_and_best_on_the_judged_rows(criterion):
    given = task()
    search = Search(replace(SETTINGS, criterion=criterion))
    found = []
    x, t, weight = (part.double().numpy() for part in (given.inputs, given.target, given.table.samples.weight))
    judged = given.held_out if criterion == "validation" else slice(None)
    for a, b in combinations(range(5), 2):
        design = np.column_stack([t**0, x[:, a], x[:, b], x[:, a] * x[:, b]])
        root = weight**0.5
        w = np.linalg.lstsq((design * root[:, None])[given.fit], (t * root)[given.fit])[0]
        found.append((np.average((design @ w - t)[judged] ** 2, weights=weight[judged]), [a, b], w))
    errors, pairs, weights = zip(*sorted(found)[:4], strict=True)
    search.step(given)
    assert search.pool.sources.tolist() == list(pairs)
    np.testing.assert_allclose(search.criteria, errors, rtol=1e-4)
    np.testing.assert_allclose(search.pool.weights, weights, atol=1e-4)
    assert search.best_network(5, 0)[0].tolist() == [pairs[0]]


def test_a_random_pair_stays_only_if_it_beats_both_its_parents():
    given = task()
    search = Search(replace(SETTINGS, growth="random_pairs", criterion="validation", width=10))
    search.step(given)
    search.step(given)
    assert len(search.criteria) > 10
    assert (search.criteria[10:, None] < search.criteria[search.pool.sources[10:] - 5]).all()
