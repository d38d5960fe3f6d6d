"""The recording table's unit on simulated totals, whose true log odds are known."""

import numpy as np
import pytest

from glasswave.evaluation.card_calibration import recording_unit


def unit_for(window_unit, n_people, n_windows, gap, between, within, balanced=True):
    """Each person's totals scatter by `within` around a level, which scatters by `between` around ±`gap` / 2."""
    rng = np.random.default_rng(0)
    labels = np.arange(n_people) % 2
    levels = gap * (labels - 0.5) + rng.normal(0, between, n_people)
    totals = levels[:, None] + rng.normal(0, within, (n_people, n_windows))
    people = np.repeat(np.arange(n_people), n_windows)
    return recording_unit(
        window_unit,
        window_totals=np.outer(totals.ravel(), [0, 1]),
        recording_totals=np.outer(np.median(totals, 1), [0, 1]),
        labels=labels[people],
        recordings=people,
        groups=people,
        balanced=balanced,
    )


@pytest.mark.parametrize("balanced", [True, False])
def test_the_unit_is_the_true_one_for_medians(balanced):
    # For two normal classes the log odds of a point are gap / variance. A median's variance is π/2 that of a mean.
    true_unit = 4 / (3**2 + np.pi / 2 * 4**2 / 25)
    assert unit_for(4 / (3**2 + 4**2), 2000, 25, 4, 3, 4, balanced) == pytest.approx(true_unit, rel=0.08)


def test_totals_that_look_better_than_on_new_people_do_not_raise_the_unit():
    # These totals alone would give 8 / 9; held-out people gave the card 0.1.
    assert unit_for(0.1, 200, 10, gap=8, between=3, within=0.5) == pytest.approx(0.1, rel=0.1)


def test_a_few_perfectly_separated_people_give_no_certainty():
    assert unit_for(0.2, 6, 50, gap=12, between=0.5, within=3) < 0.3


def test_with_one_window_each_the_unit_is_the_cards_own():
    assert unit_for(0.25, 100, 1, gap=4, between=3, within=4) == 0.25
