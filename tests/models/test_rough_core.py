"""Soft rules, and the choice and shortening of rough-set rules, on cases that can be worked by hand."""

import numpy as np
import pytest
import torch
from scipy.special import expit
from support.making import blobs, built, table_of

from glasswave.models.rough.choice import covering, strongest
from glasswave.models.rough.descriptors import Rules
from glasswave.models.rough.lem2 import lem2_rules
from glasswave.models.rough.shortening import shorten
from glasswave.models.soft_rules import Conditions, SoftRules, local_spread


@pytest.fixture(autouse=True)
def _no_gradients():
    with torch.no_grad():
        yield


def mask(*rows):
    return torch.tensor([[digit == "1" for digit in row] for row in rows])


def test_a_soft_rule_is_a_product_of_sigmoids_and_is_read_as_above_and_at_most():
    layer = SoftRules()
    conditions = Conditions(torch.tensor([[0, 1]]), torch.tensor([[1.0, -1]]), torch.tensor([[0.0, 2]]))
    layer.start(conditions, torch.tensor([[4.0, 2]]), torch.tensor([[0.5, 3]]))
    # A quarter of a unit, which makes the rule z0 > 1 and z1 ≤ 2.5.
    layer.shift += 0.25
    z = torch.tensor([[1.5, 2], [1, 2], [1.5, 2.5], [1.5, 3], [2, 0]])
    np.testing.assert_allclose(layer(z)[:, 0], expit((z[:, 0] - 1) / 0.5) * expit((2.5 - z[:, 1]) / 3), rtol=1e-5)
    assert layer.matches(z)[:, 0].tolist() == [True, False, True, False, True]
    assert layer.class_counts(z, torch.tensor([0, 0, 1, 1, 1]), 2).tolist() == [[1, 2]]


def test_the_local_spread_is_half_the_range_of_the_nearest_fifth():
    z, one = torch.arange(100.0)[:, None] ** 2, torch.ones(1, 1)
    assert local_spread(z, Conditions(0 * one.long(), one, 50**2 * one)).item() == (60**2 - 40**2) / 2


def test_lem2_takes_the_narrower_of_two_descriptors_that_cover_as_much():
    # Descriptors 0 and 1 both hold for the concept, and each needs descriptor 2. The first holds for more outsiders.
    holds, labels = mask("111", "111", "110", "100", "100", "001", "001", "001"), torch.tensor([0, 0] + [1] * 6)
    rules = lem2_rules(holds, labels, 1, 9)
    assert rules.uses.tolist() == mask("011").tolist()


@pytest.mark.parametrize(("weight", "longest", "conditions"), [(1, 2, 2), (0.1, 2, 1), (1, 1, 1)])
def test_shortening_counts_errors_by_weight_and_keeps_to_the_longest(weight, longest, conditions):
    # Either condition alone is right on one sample and wrong on another.
    rule, holds = Rules(mask("11"), torch.tensor([0])), mask("11", "10", "01")
    short = shorten(rule, holds, torch.tensor([0, 1, 1]), torch.tensor([1.0, weight, weight]), 0.8, longest)
    assert short.uses.sum() == conditions


def test_the_strongest_rules_come_from_the_classes_in_turn():
    assert strongest(torch.tensor([0, 0, 0, 1, 1]), torch.tensor([7.0, 9, 8, 1, 2]), 2, 3).tolist() == [1, 4, 2]


@pytest.mark.parametrize(("trust", "chosen"), [([1, 1, 1, 0.1], [0, 3, 2]), ([0.5, 1, 1, 0.1], [1, 3, 2])])
def test_a_covering_serves_every_class_and_then_the_samples_that_are_left(trust, chosen):
    # Rule n is descriptor n. Rule 1 mostly repeats rule 0, rule 2 covers other samples, and rule 3 the other class.
    holds = mask("11111100000", "11111000000", "00000011110", "00000000001").T
    samples = table_of(np.zeros((11, 1)), [0] * 10 + [1]).samples._replace(weight=torch.ones(11))
    rules = Rules(torch.eye(4, dtype=torch.bool), torch.tensor([0, 0, 0, 1]))
    assert covering(rules, holds, samples, torch.tensor(trust), 3).tolist() == chosen


def test_tanh_is_the_neuron_of_the_sigmoid_with_its_output_from_minus_one_to_one():
    x, y = blobs(2, spread=0.8)
    heads = (built("rule_neuron", table_of(x, y), activation=name) for name in ("sigmoid", "tanh"))
    sigmoid, tanh = (head(torch.tensor(x).float())[:, 1] for head in heads)
    np.testing.assert_allclose(2 * tanh - 1, sigmoid.double().logit().tanh(), atol=1e-4)


def test_a_rule_that_turns_against_its_class_goes_and_the_others_keep_their_answers():
    table = table_of(*blobs(spread=0.8))
    head = built("rule_neuron", table)
    count = len(head.weights)
    head.weights.copy_(torch.linspace(0.1, 1, count))
    head.weights[0] = -1
    head.project()
    before = head(table.samples.x)
    head.finish(table)
    assert len(head.weights) == count - 1
    np.testing.assert_allclose(head(table.samples.x), before, atol=1e-5)


def test_a_neuron_on_cuts_starts_with_each_cut_for_the_class_above_it():
    table = table_of(np.arange(20.0)[:, None], np.arange(20) // 10)
    assert torch.equal(built("rule_neuron", table, inputs="cuts", softness=0).label, torch.tensor([1]))
