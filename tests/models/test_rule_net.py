from itertools import product

import numpy as np
import pytest
import torch
from scipy.special import expit
from support.making import blobs, built, rhythms, table_of

from glasswave import EEGClassifier
from glasswave.models.rule_net.search import PRIOR_SHARE, Candidates
from glasswave.models.soft_rules import Conditions


@pytest.mark.parametrize("seed", range(3))
def test_the_proposed_condition_has_the_greatest_gain_by_brute_force(seed):
    samples = table_of(*blobs(seed=seed)).samples
    p = np.random.default_rng(seed).dirichlet(np.ones(3), len(samples.y))
    candidates = Candidates(samples.x, samples, 3, 0.3)
    g = (np.eye(3)[samples.y] - p) / len(p)
    h = (p * (1 - p)).sum(1) / 2 / len(p)
    gains = {}
    for feature, place, sign in product(range(5), range(5), (1, -1)):
        cut = candidates.cuts[feature, place].item()
        width = 0.3 * candidates.unit[feature].item()
        firing = expit(sign * (samples.x[:, feature].numpy() - cut) / width)
        centred = firing - np.average(firing, weights=h)
        gains[feature, cut] = ((centred @ g) ** 2).sum() / (h @ centred**2 + PRIOR_SHARE * h.sum()) / 2
    found = candidates.propose(samples, torch.tensor(p).float(), 1, 0.0, 1.0)
    assert (found.conditions.feature.item(), found.conditions.cut.item()) == max(gains, key=gains.get)
    assert found.gain == pytest.approx(max(gains.values()), rel=1e-3)


def test_the_first_rule_is_the_planted_one():
    x = np.random.default_rng(0).normal(size=(2000, 8))
    planted = (x[:, 1] > 0) & (x[:, 4] < 0) & (x[:, 6] > 0)
    rules = built("rule_net", table_of(x, planted.astype(int)), max_rules=1, swaps=0).rules
    assert set(zip(rules.feature[0].tolist(), rules.sign[0].tolist(), strict=True)) == {(1, 1), (4, -1), (6, 1)}


def test_growth_keeps_to_its_limits_and_ends_when_nothing_is_gained():
    table = table_of(*blobs(spread=0.5))
    size = built("rule_net", table, max_rules=4, max_conditions=2, min_gain=0).size()
    assert (size.rules, size.conditions <= 8) == (4, True)
    assert built("rule_net", table, min_gain=10).size().rules == 1


@pytest.mark.parametrize("seed", range(2))
def test_an_easy_task_prints_no_rule_twice(seed):
    clf = EEGClassifier("rule_net", sfreq=128, options={"trainer.refit": False}).fit(*rhythms(2, seed=seed))
    rules = clf.module_.head.describe()["rules"]
    assert len({frozenset((c["feature"], c["op"]) for c in rule["conditions"]) for rule in rules}) == len(rules)
    assert clf.score(*rhythms(2, seed=9)[:2]) == 1


@torch.no_grad()
def finished(rules, weights):
    """Finish a head with these rules of (feature, sign, cut). Return it, and how far its probabilities moved."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1000, 5))
    x[:, 4] = x[:, 0] + rng.normal(0, 0.01, len(x))
    table = table_of(x, np.arange(len(x)) % 3)
    head = built("rule_net", table, max_rules=1, swaps=0)
    feature, sign, cut = torch.tensor([rule + [(0, 0, 0.0)] * (3 - len(rule)) for rule in rules]).unbind(2)
    head.rules.start(Conditions(feature.long(), sign, cut), torch.ones_like(cut), torch.full_like(cut, 0.3))
    head.assign(weights=torch.tensor(weights), bias=torch.zeros(3))
    before = head(table.samples.x)
    keys = list(head.state_dict())
    with torch.device("meta"):
        head.finish(table)
    assert list(head.state_dict()) == keys
    assert len(head.counts) == len(head.weights)
    return head, (head(table.samples.x) - before).abs().max()


def test_rules_with_near_cuts_in_any_order_become_one_between_them():
    rules = [[(1, 1, 0.0), (2, -1, 0.6)], [(3, 1, 0.0)], [(2, -1, 0.4), (1, 1, 0.2)], [(1, 1, 0.1), (2, -1, 0.5)]]
    head, moved = finished(rules, [[0.4, 0, 0], [0, 0.2, 0], [0.4, 0, 0], [0.4, 0, 0]])
    assert (head.size().rules, head.size().conditions) == (2, 3)
    cuts = dict(zip(head.rules.feature[0, :2].tolist(), head.rules.cuts()[0].tolist(), strict=False))
    assert cuts == pytest.approx({1: 0.1, 2: 0.5}, abs=0.01)
    assert head.weights[0].tolist() == pytest.approx([1.2, 0, 0], abs=0.03)
    assert moved < 0.02


@pytest.mark.parametrize("other", [[(4, 1, 0.0)], [(0, 1, 0.0), (1, 1, -5.0)]], ids=["other feature", "idle condition"])
def test_rules_that_fire_alike_become_the_shorter_one(other):
    head, moved = finished([other, [(0, 1, 0.0)]], [[0.5, 0, 0], [0, 0.3, 0]])
    assert (head.size().rules, head.size().conditions) == (1, 1)
    assert moved < 0.02


@pytest.mark.parametrize("other", [(0, -1, 0.0), (1, 1, 0.0), (0, 1, 1.5)], ids=["direction", "feature", "cut"])
def test_different_rules_stay_however_weak(other):
    head, moved = finished([[(0, 1, 0.0)], [other]], [[0.01, 0, 0], [0.01, 0, 0]])
    assert head.size().rules == 2
    assert moved < 1e-6


def test_near_rules_stay_where_the_model_rests_on_their_difference():
    head, moved = finished([[(0, 1, 0.0)], [(0, 1, 0.3)]], [[3.0, 0, 0], [-3.0, 0, 0]])
    assert head.size().rules == 2
    assert moved < 1e-5
