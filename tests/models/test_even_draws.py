"""The even sampler that the scorecard's search and the trainer share."""

import numpy as np
import pytest

from glasswave.models.sampling import draw_evenly, shuffle_by_class, times_before


def test_times_before_counts_the_earlier_equal_keys():
    keys = np.random.default_rng(0).integers(5, size=40).tolist()
    assert times_before(np.array(keys)).tolist() == [keys[:row].count(key) for row, key in enumerate(keys)]


@pytest.mark.parametrize(
    ("groups", "expected"), [(None, [0, 4, 5]), (np.array([0, 0, 1, 2, 2, 2]), [0, 2, 5])], ids=["classes", "groups"]
)
def test_rows_are_drawn_in_rounds_and_in_the_given_order(groups, expected):
    labels = np.array([0, 1, 1, 1, 1, 1])
    order = np.array([5, 4, 3, 2, 1, 0])
    assert draw_evenly(order, labels, 3, groups).tolist() == expected


def test_a_rare_class_keeps_all_its_rows_and_the_others_are_drawn_at_random():
    labels = np.repeat([0, 1, 2], [100, 4, 50])
    first, second = (draw_evenly(shuffle_by_class(labels, np.random.default_rng(seed)), labels, 30) for seed in (0, 1))
    assert np.bincount(labels[first]).tolist() == [13, 4, 13]
    assert first.tolist() != second.tolist()
