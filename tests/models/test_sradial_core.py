"""GUHA's four-fold table under class weights, and the shapes and overlaps of the sets, worked by hand."""

import numpy as np
import pytest
import torch
from support.making import blobs, built, table_of

from glasswave.models.sradial.coherence import overlaps
from glasswave.models.sradial.guha import Quantifier


@pytest.mark.parametrize("name", ["implication", "equivalence"])
def test_the_four_fold_table_is_weighted_and_the_base_is_a_share_of_the_class(name):
    # The antecedent holds for 18 of 90 and for 8 of 10, and a sample of the second class weighs nine times as much.
    table = torch.tensor([[18.0], [8]]), torch.tensor([90.0, 10]), torch.tensor([1.0, 9]), None
    strength, valid = Quantifier(name, 0.1, 0.6, 0.01).score(*table)
    assert (strength[:, 0].tolist(), valid[:, 0].tolist()) == (pytest.approx([0.2, 0.8]), [False, True])
    assert Quantifier(name, 0.5, 0.1, 0.01).score(*table)[1][:, 0].tolist() == [False, True]


@pytest.mark.parametrize(("shape", "half_way"), [("gaussian", np.exp(-0.25)), ("triangular", 0.5)])
@torch.no_grad()
def test_low_is_a_z_set_medium_a_radial_one_and_high_an_s_set(shape, half_way):
    x = np.random.default_rng(0).normal([[0], [5], [10]], 1, (3, 40)).reshape(-1, 1)
    head = built("sradial", table_of(x, np.arange(120) // 40), shape=shape)
    assert head.category.tolist() == [[0], [1], [2]]
    for side, expected in ((-0.5, [1, half_way, half_way]), (0.5, [half_way, half_way, 1])):
        values = (head.centres + side * head.log_widths.exp()) * head.scaler.spread + head.scaler.mean
        np.testing.assert_allclose(head.activations(values).diag(), expected, atol=1e-4)


def test_triangles_overlap_by_their_most_distant_input():
    # They cross at a height of ½ on the first input, and of ¾ on the second.
    falls = torch.ones(2, 2, dtype=torch.bool)
    height = overlaps(torch.tensor([[0.0, 0], [2, 1]]), torch.tensor([[1.0, 2], [3, 2]]), falls, falls, False)
    assert height.tolist() == [[1, 0.5], [0.5, 1]]


@pytest.mark.parametrize("seed", range(3))
def test_rules_of_different_classes_want_different_categories_of_some_input(seed):
    head = built("sradial", table_of(*blobs(2, seed=seed, spread=0.7)))
    first, second = (head.category[column > 0] for column in head.membership.T)
    assert len(first) + len(second) > 2
    assert ((first[:, None] != second) & (first[:, None] >= 0) & (second >= 0)).any(2).all()
