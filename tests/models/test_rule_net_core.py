"""A new rule's first step, the swap and the jitter, against NumPy."""

import numpy as np
import pytest
import torch
from scipy.special import expit
from sklearn.metrics import log_loss
from support.making import built
from support.weighted import lopsided

from glasswave.models.rule_net.search import PRIOR_SHARE, STEP_SHARE, Candidates


@pytest.fixture(autouse=True)
def _no_gradients():
    with torch.no_grad():
        yield


def test_the_first_rule_is_a_damped_newton_step_by_class_weight_around_its_mean():
    table = lopsided()
    x, y, weight, _ = table.samples
    head = built("rule_net", table, max_rules=1, swaps=0, l2=0)
    head.finish(table)
    (rule,) = head.describe()["rules"]
    share = weight.numpy() / len(y)
    margins = [(1 if c["op"] == ">" else -1) * (x[:, c["feature"]] - c["cut"]) / c["width"] for c in rule["conditions"]]
    firing = expit(np.array(margins)).prod(0)
    centred = firing - share @ firing
    # Both classes start at ½, where the curvature is ½.
    step = (share * centred) @ (np.eye(2)[y] - 0.5) / (0.5 * (share @ centred**2 + PRIOR_SHARE))
    np.testing.assert_allclose(head.logits(x), STEP_SHARE * np.outer(centred, step), atol=1e-3)


def test_a_further_condition_must_raise_the_gain_by_the_given_factor():
    samples = lopsided().samples
    candidates = Candidates(samples.x, samples, 2, 0.3)
    even = torch.full([len(samples.y), 2], 0.5)
    one, two = (candidates.propose(samples, even, slots, 0.0, 1.0).gain for slots in (1, 2))
    rules = [candidates.propose(samples, even, 2, 0.0, two / one * factor) for factor in (0.999, 1.001)]
    assert [rule.conditions.sign.count_nonzero() for rule in rules] == [2, 1]


def test_a_swap_drops_the_rule_that_the_loss_misses_least():
    table = lopsided(3)
    x, y, weight, _ = table.samples
    head = built("rule_net", table, max_rules=4, swaps=0, l2=0, min_gain=0)
    firing = head.activations(x)
    logits = head.logits(x)
    without = [
        (logits - 3 * torch.outer(f - f.mean(), w)).softmax(1) for f, w in zip(firing.T, head.weights, strict=True)
    ]
    head._drop_weakest(table.samples)
    np.testing.assert_allclose(head(x), min(without, key=lambda p: log_loss(y, p, sample_weight=weight)), atol=1e-5)


@pytest.mark.parametrize("jitter", [0, 2])
def test_training_jitters_the_tested_values_by_the_spread_within_classes(jitter):
    table = lopsided()
    head = built("rule_net", table, max_rules=1, max_conditions=1, swaps=0, jitter=jitter)
    x, y, weight, _ = batch = table.samples.take(torch.arange(len(table.samples.y)).repeat(5))
    noise = torch.randn(20, *x.shape, generator=torch.Generator().manual_seed(0))
    shaken = x + jitter * head.rules.unit * head.scaler.spread * noise
    expected = np.mean([log_loss(y, head(values), sample_weight=weight) for values in shaken])
    assert head.loss(batch) == pytest.approx(expected, abs=0.04 if jitter else 1e-5)
