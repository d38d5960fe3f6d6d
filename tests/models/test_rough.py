from itertools import combinations

import numpy as np
import pytest
import torch
from support.making import blobs, built, table_of

from glasswave.features.discernibility.cuts import find_cuts
from glasswave.models.rough.descriptors import Descriptors
from glasswave.models.rough.dynamic import draw_subtables, dynamic_rules, stability
from glasswave.models.rough.lem2 import lem2_rules
from glasswave.models.rough.minimal import minimal_rules
from glasswave.models.rough.shortening import shorten
from glasswave.models.soft_rules import SoftRules

many_tables = pytest.mark.parametrize("seed", range(12))


def random_table(seed, kind=Descriptors.intervals):
    """Few values, so that the table is often inconsistent."""
    rng = np.random.default_rng(seed)
    table = table_of(rng.integers(0, 3, (30, 4)), np.arange(30) % 3, seed)
    descriptors = kind(find_cuts(table.samples.x, table.samples.y))
    return table, descriptors, descriptors.holds(table.samples.x), table.samples.y


def listed(rules):
    return [(frozenset(uses.nonzero()[:, 0].tolist()), int(k)) for uses, k in zip(*rules, strict=True)]


def precision(premise, label, holds, y, weight=None):
    weights = holds[:, list(premise)].all(1) * (1.0 if weight is None else weight)
    return float(weights[y == label].sum() / weights.sum()) + 1e-6 if weights.any() else 0.0


def is_minimal(premise, label, holds, y, bar=1.0, weight=None):
    shorter = [premise - {d} for d in premise if len(premise) > 1]
    scores = [precision(p, label, holds, y, weight) for p in (premise, *shorter)]
    return scores[0] >= bar and all(score < bar for score in scores[1:])


@many_tables
@pytest.mark.slow
def test_all_minimal_rules_equal_brute_force(seed):
    _, _, holds, y = random_table(seed)
    premises = [frozenset(c) for size in (1, 2, 3) for c in combinations(range(holds.shape[1]), size)]
    expected = [(p, k) for p in premises for k in range(3) if is_minimal(p, k, holds, y)]
    found = listed(minimal_rules(holds, y, 3, 3))
    assert len(found) == len(expected) > 0
    assert set(found) == set(expected)


@many_tables
def test_lem2_is_a_minimal_covering_of_the_lower_approximations(seed):
    _, _, holds, y = random_table(seed)
    rules = lem2_rules(holds, y, 3, 100)
    certain = [len(y[(holds == row).all(1)].unique()) == 1 for row in holds]
    covers = np.array([holds[:, list(premise)].all(1).tolist() for premise, _ in listed(rules)])
    assert all(is_minimal(*rule, holds, y) for rule in listed(rules))
    assert covers.any(0).tolist() == certain
    assert all((cover & (covers.sum(0) == 1)).any() for cover in covers)


@many_tables
def test_shortening_stops_at_the_factor(seed):
    _, _, holds, y = random_table(seed)
    long = minimal_rules(holds, y, 3, 4)
    short = shorten(long, holds, y, torch.ones(30), 0.6, 99)
    assert short.uses.sum() < long.uses.sum()
    assert not (short.uses & ~long.uses).any()
    assert all(is_minimal(*rule, holds, y, 0.6) for rule in listed(short))


@many_tables
@pytest.mark.slow
def test_stability_is_eq_4(seed):
    table, _, holds, y = random_table(seed, Descriptors.cut_sides)
    subtables = draw_subtables(table, 5)
    rules, found = dynamic_rules(table, holds, subtables, 0.8, 99)
    expected = [
        sum(is_minimal(premise, k, holds[rows], y[rows], 0.8) for rows in subtables)
        / sum(bool(holds[rows][:, list(premise)].all(1).any()) for rows in subtables)
        for premise, k in listed(rules)
    ]
    none_induced = torch.zeros(5, len(expected), dtype=torch.bool)
    assert stability(rules, table, holds, subtables, 0.8, none_induced).tolist() == pytest.approx(expected)
    assert (found >= torch.tensor(expected) - 1e-6).all()
    assert ((found > 0) & (found <= 1)).all()


@many_tables
def test_conditions_match_the_cases_that_their_descriptors_do(seed):
    table, descriptors, holds, y = random_table(seed)
    rules, layer = minimal_rules(holds, y, 3, 4), SoftRules()
    conditions = descriptors.conditions(rules)
    layer.start(conditions, torch.ones_like(conditions.cut), torch.full_like(conditions.cut, 1e-3))
    assert torch.equal(layer.matches(table.samples.x), rules.matches(holds).T)
    assert torch.allclose(layer(table.samples.x), rules.matches(holds).T.float(), atol=1e-6)


def vote(description, x, classes):
    """Eq. 5."""
    matched, totals = np.zeros((len(x), classes)), np.zeros(classes)
    for rule in description["rules"]:
        holds = np.all([(x[:, c["feature"]] > c["cut"]) == (c["op"] == ">") for c in rule["conditions"]], 0)
        matched[:, rule["class"]] += holds * rule["support"] * rule["stability"]
        totals[rule["class"]] += rule["support"] * rule["stability"]
    return matched / totals


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    ("model", "options"),
    [("rule_neuron", {"softness": 0}), ("rule_neuron", {"softness": 1e-7, "activation": "tanh"}), ("rough_rules", {})],
)
def test_the_weights_of_eq_12_decide_as_the_vote_does(model, options, classes):
    head = built(model, table_of(*blobs(classes, spread=0.8)), **options)
    x = np.random.default_rng(1).normal(0, 2, (500, 5)).astype(np.float32)
    with torch.no_grad():
        votes, decided = vote(head.describe(), x, classes), head(torch.from_numpy(x)).argmax(1).numpy()
    clear = np.diff(np.sort(votes)[:, -2:])[:, 0] > 1e-5
    assert clear.mean() > 0.5
    assert np.array_equal(decided[clear], votes.argmax(1)[clear])


@pytest.mark.parametrize("method", ["minimal", "lem2", "dynamic"])
def test_rough_rules_abstain_exactly_where_nothing_matches(method):
    head = built("rough_rules", table_of(*blobs(spread=0.8)), method=method, max_rules=6)
    x = np.random.default_rng(1).normal(0, 2, (500, 5)).astype(np.float32)
    answered = head.admissible(torch.from_numpy(x)).any(1).numpy()
    assert 0 < answered.mean() < 1
    assert np.array_equal(answered, vote(head.describe(), x, 3).any(1))


def test_the_tolerance_abstains():
    table = table_of(*blobs(2, spread=0.8))
    head = built("rule_neuron", table, tolerance=0.15, scaling="dynamic")
    answered, output = head.admissible(table.samples.x).any(1), head(table.samples.x)[:, 1]
    assert 0 < answered.sum() < len(answered)
    assert torch.equal(answered, (output > 0.85) | (output < 0.15))
