"""Which rows land on which side: of a protocol's folds, of a validation split, of a sample, and of the copies."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from support.designs import design
from support.making import table_of

from glasswave import GlasswaveError
from glasswave.config import composed
from glasswave.evaluation import splits as splitting
from glasswave.evaluation.cross_validation import FoldResult, summarise
from glasswave.evaluation.splits import Protocol
from glasswave.models.holdout import hold_out, stratified_folds
from glasswave.models.network import Decisions
from glasswave.training import fit as fitting
from glasswave.training.recipe import Recipe
from glasswave.training.sampling import even_sample, most_windows


def listed(name, windows, folds=2, seed=0):
    return [(train.tolist(), test.tolist()) for train, test in Protocol(name, folds, seed).splits(windows)]


def test_one_group_trains_on_each_subject_with_every_class_and_tests_on_all_others():
    assert listed("one_group", design([["01"], ["00"], ["1", "0"]])) == [([0, 1], [2, 3, 4, 5]), ([4, 5], [0, 1, 2, 3])]
    for subjects in ([["00"], ["11"]], [["01"]]):
        with pytest.raises(GlasswaveError, match="needs a subject with every class, and a second one"):
            listed("one_group", design(subjects))


def test_one_group_scores_a_window_once_for_each_model_that_tests_it():
    windows, folds = design([["0", "1"]] * 3), []
    for number, (_, test) in enumerate(Protocol("one_group", 2, 0).splits(windows)):
        # The first subject's model is always wrong, and the other two are always right.
        said = windows.labels[test] if number else 1 - windows.labels[test]
        folds.append(FoldResult(test, Decisions(np.eye(2)[said], np.eye(2)[said] > 0, said), {"validation": None}))
    scores = summarise(windows, folds, gives_sets=False)
    for level in ("window", "recording"):
        assert (scores[level]["count"], scores[level]["accuracy"]) == (12, pytest.approx(2 / 3))
    assert [group["accuracy"] for group in scores["groups"].values()] == [1, 0.5, 0.5]


def test_the_leaky_protocols_leak_as_they_say():
    windows, every = design([["0" * 10], ["1" * 10]] * 2), list(range(40))
    assert listed("unsplit", windows) == [(every, every)]
    for train, test in listed("shuffled_windows", windows):
        assert sorted(train + test) == every
        assert set(windows.groups[train]) == set(windows.groups[test])


def test_grouped_folds_are_stratified_and_follow_their_seed():
    windows = design([["00"]] * 12 + [["11"]] * 4)
    folds = [listed("grouped", windows, 4, seed) for seed in (0, 0, 1)]
    assert folds[0] == folds[1] != folds[2]
    assert [np.bincount(windows.labels[test]).tolist() for _, test in folds[0] + folds[2]] == [[6, 2]] * 8


def test_folds_are_drawn_again_while_one_has_no_training_window_of_a_class(monkeypatch):
    bad, good = [([0, 2], [1, 3]), ([0, 1, 3], [2])], [([0, 1], [2, 3]), ([2, 3], [0, 1])]
    draws = iter([bad, good])
    monkeypatch.setattr(splitting, "stratified_folds", lambda *_: next(draws))
    assert Protocol("grouped", 2, 0).splits(design([["0"], ["1"]] * 2)) == good


@pytest.mark.filterwarnings("ignore:.*had to be cut")
def test_within_subject_cuts_by_time_whatever_the_order_of_the_rows():
    windows = design([["0" * 6 + "1" * 6]])
    windows = windows.repeated(np.random.default_rng(0).permutation(12), windows.x)
    tested = [sorted(windows.start_s[test]) for _, test in listed("within_subject", windows)]
    assert tested == [[0, 1, 2, 6, 7, 8], [3, 4, 5, 9, 10, 11]]


def test_within_subject_tests_neighbouring_trials_together_where_that_leaves_every_class():
    assert [test for _, test in listed("within_subject", design([["010201210212"]]))] == [[*range(6)], [*range(6, 12)]]


@pytest.mark.parametrize(("share", "held_out"), [(0.2, 4), (0.25, 5), (0.5, 10)])
def test_a_hold_out_takes_its_share_of_whole_subjects(share, held_out):
    labels, subjects = np.arange(80) % 2, np.arange(80) // 4
    kept, held = hold_out(labels, [subjects, np.arange(80)], share, 0)
    assert sorted([*kept, *held]) == list(range(80))
    assert (len(held), len(set(subjects[held]))) == (4 * held_out, held_out)


def test_a_hold_out_has_every_class_on_both_sides_or_takes_the_next_grouping():
    # Each subject lacks a class, so one alone cannot validate.
    labels, subjects = np.array([0, 1, 1, 2, 2, 0] * 2), np.array([0, 0, 1, 1, 2, 2] * 2)
    assert len(stratified_folds(labels, subjects, 2, 0)) == 2
    assert hold_out(labels, [subjects], 0.5, 0) is None
    assert [set(labels[side]) for side in hold_out(labels, [subjects, np.arange(12)], 0.5, 0)] == [{0, 1, 2}] * 2


def test_a_head_validates_on_other_subjects_and_samples_every_class():
    table = table_of(np.zeros((100, 1)), np.arange(100) % 2)
    subjects = table.samples.group.div_(10, rounding_mode="floor")
    fit, held = table.split(0.5)
    assert (len(fit), len(held), torch.isin(subjects[fit], subjects[held]).any()) == (50, 50, False)
    table = table_of(np.zeros((100, 1)), [0] * 98 + [1] * 2)
    assert table.samples.y[table.sample(10)].bincount().tolist() == [9, 1]


def test_a_sample_follows_its_seed_and_with_its_copies_fits_the_budget():
    first, again, other = (even_sample(np.arange(99) % 2, np.arange(99) % 3, 20, seed).tolist() for seed in (0, 0, 1))
    assert first == again != other
    # 128 MiB of features, or 512 MiB of raw windows.
    assert 4 * 1024 * (1 + 3) * most_windows("auto", (10**6, 1024), 3) == 128 * 2**20
    assert 4 * 8 * 512 * most_windows("auto", (10**6, 8, 512), 0) == 512 * 2**20


def numbered_windows(**options):
    """Window n has the value n throughout, so every sample tells its source."""
    windows = design([["0011"]] * 12)
    windows = replace(windows, x=np.arange(48, dtype=np.float32)[:, None, None] + np.zeros((1, 64), np.float32))
    options = {"augment.copies": 2, "augment.absolute": True} | options
    return windows, Recipe.from_config(composed("mlp", "dwt_stats", options) | {"seed": 0})


@pytest.mark.parametrize("most", [None, 12])
def test_a_fit_sees_its_own_rows_and_their_copies_and_validates_on_others_without_copies(most, monkeypatch):
    windows, recipe = numbered_windows(**{"trainer.max_windows": most, "trainer.max_epochs": 0})
    rows, seen, fold_data = np.flatnonzero(np.arange(48) // 4 % 3 > 0), [], fitting.fold_data

    def watched(*given, **named):
        seen.append(given[:2])
        return fold_data(*given, **named)

    monkeypatch.setattr(fitting, "fold_data", watched)
    inputs = recipe.inputs(windows)
    result = fitting.fit(recipe, inputs, rows, fitting.FitCallback())

    def sources(x):
        return torch.cdist(x, inputs.extracted).argmin(1).numpy()

    (search, validation), (refit, _) = seen
    held = sources(validation.x)
    assert held.tolist() == result.validation_rows.tolist()
    assert set(held) < set(rows)
    for train, allowed in ((search, set(rows) - set(held)), (refit, set(rows))):
        own, times = np.unique(sources(train.x), return_counts=True)
        assert set(own) <= allowed
        assert times.tolist() == [3] * (most or len(allowed))
        assert train.y.tolist() == windows.labels[sources(train.x)].tolist()
        assert len(train.x.unique(dim=0)) == len(train.x)


def test_shared_copies_keep_the_label_and_subject_of_their_source():
    windows, recipe = numbered_windows()
    copied = recipe.augmentation.copies_for_all(windows, 0)
    sources = copied.x.mean((1, 2)).round().astype(int)
    assert np.bincount(sources).tolist() == [3] * 48
    for column in ("labels", "groups", "start_s"):
        assert np.array_equal(getattr(copied, column), getattr(windows, column)[sources])
