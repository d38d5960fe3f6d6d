import numpy as np
import pytest
from support.designs import design

from glasswave.evaluation.permutations import permutation_test
from glasswave.evaluation.splits import Protocol

DESIGNS = {
    "subjects": [["0000", "00"], ["111", "111"]] * 5,
    "recordings within subjects": [["0000", "111", "000", "1111"]] * 4,
    "stretches within recordings": [["000011110001111100000111"]] * 4,
}


def drawn(windows, name="grouped", count=20):
    seen, protocol = [], Protocol(name, 3, 0, count)
    result = permutation_test(protocol, windows, protocol.splits(windows), 1, lambda *draw: seen.append(draw) or 0.5)
    return result, seen


def runs_of(windows):
    changes = (windows.labels[1:] != windows.labels[:-1]) | (windows.recordings[1:] != windows.recordings[:-1])
    return np.concatenate([[0], changes.cumsum()])


@pytest.mark.parametrize("level", DESIGNS)
def test_labels_move_in_the_units_in_which_they_were_given(level):
    windows = design(DESIGNS[level])
    nesting = [np.zeros_like(windows.labels), windows.groups, windows.recordings, runs_of(windows)]
    pools, units = nesting[list(DESIGNS).index(level) :][:2]
    result, seen = drawn(windows)
    assert result["levels"] == [level]
    assert len({tuple(labels) for labels, _ in seen}) > 15
    first = np.unique(units, return_index=True)[1]
    for labels, _ in seen:
        assert len(set(zip(units, labels, strict=True))) == len(first)
        before, after = (sorted(zip(pools[first], y[first], strict=True)) for y in (windows.labels, labels))
        assert before == after


def test_a_fixed_split_keeps_the_labels_of_each_side():
    windows = design([["0"], ["1"]] * 4, split_assignment=np.repeat(["train", "test"], [6, 2]))
    assert {labels[6:].sum() for labels, _ in drawn(windows, "fixed")[1]} == {1}


def test_every_refit_can_train_on_every_class():
    for labels, splits in drawn(design([["0"], ["0"], ["1"], ["1"], ["2"], ["2"]]))[1]:
        assert all(set(labels[train]) == {0, 1, 2} for train, _ in splits)


def test_p_counts_ties_and_the_real_labels():
    windows, scores = design(DESIGNS["subjects"]), iter([0.1, 0.7 - 1e-12, 0.9, 0.6])
    assert permutation_test(Protocol("grouped", 3, 0, 4), windows, [], 0.7, lambda *_: next(scores))["p_value"] == 3 / 5


def simulated_p(level, name, seed, effect=0.0):
    """A nearest-mean classifier on features that carry the subject, the recording, the stretch and a drift."""
    windows, rng = design(DESIGNS[level]), np.random.default_rng(seed)
    x = rng.normal(size=(len(windows.labels), 3))
    x += 0.3 * x.cumsum(0) + effect * windows.labels[:, None]
    for units in (windows.groups, windows.recordings, runs_of(windows)):
        x += rng.normal(size=x.shape)[np.unique(units, return_inverse=True)[1]]

    def refit(labels, splits):
        right = np.zeros(len(labels))
        for train, test in splits:
            means = np.array([x[train][labels[train] == k].mean(0) for k in (0, 1)])
            right[test] = ((x[test, None] - means) ** 2).sum(2).argmin(1) == labels[test]
        return (right[labels == 0].mean() + right[labels == 1].mean()) / 2

    protocol = Protocol(name, 3, seed, 19)
    splits = protocol.splits(windows)
    return permutation_test(protocol, windows, splits, refit(windows.labels, splits), refit)["p_value"]


@pytest.mark.slow
@pytest.mark.parametrize("level", DESIGNS)
def test_nuisances_are_rarely_significant_and_an_effect_is(level):
    assert sum(simulated_p(level, "leave_one_out", seed) <= 0.05 for seed in range(60)) <= 7
    assert sum(simulated_p(level, "leave_one_out", seed, effect=8) <= 0.05 for seed in range(10)) >= 7
