"""Where a cut lies, and which of several reducts is taken, on tables that can be worked by hand."""

import numpy as np
import torch

from glasswave.features.discernibility.cuts import find_cuts
from glasswave.features.discernibility.reducts import dynamic_reduct, johnson_reduct


def test_a_cut_lies_in_the_middle_of_the_widest_gap_and_a_value_on_it_is_below():
    cuts = find_cuts(torch.tensor([[0.0, 0, 0], [1, 1, 1], [2, 7, 3], [9, 9, 9]]), torch.tensor([0, 0, 1, 1]))
    assert (cuts.feature.tolist(), cuts.value.tolist()) == ([1], [4])
    assert cuts.above(torch.tensor([[0, 4.0, 0], [0, 4.001, 0]])).tolist() == [[False], [True]]


def test_a_cut_separates_neighbouring_floats():
    for low in np.float32([1, np.nextafter(np.float32(1), np.float32(2))]):
        values = torch.tensor([[low], [np.nextafter(low, np.float32(2))]])
        assert find_cuts(values, torch.tensor([0, 1])).above(values).tolist() == [[False], [True]]


def test_johnson_starts_from_the_attribute_that_discerns_the_most():
    # The first two attributes are a reduct together, and the third is one alone.
    table = torch.tensor([[0, 0, 0], [0, 0, 0], [1, 0, 1], [0, 1, 1]])
    assert johnson_reduct(table, torch.tensor([0, 0, 1, 1])).tolist() == [2]


def test_of_equally_stable_reducts_the_best_on_the_whole_table_wins():
    # Each attribute is a reduct of the subtable, but the first leaves a pair of the whole table undiscerned.
    table = torch.tensor([[0, 0], [1, 1], [0, 1]])
    labels = torch.tensor([0, 1, 1])
    assert johnson_reduct(table[:2], labels[:2]).tolist() == [0]
    assert dynamic_reduct(table, labels, [torch.tensor([0, 1])]).tolist() == [1]
