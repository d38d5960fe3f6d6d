"""α and β: where they stop the tree, and what their search may see."""

import numpy as np
import pytest
import torch
from support.making import built, config_of, table_of

from glasswave.data.loading import load_windows
from glasswave.models.ofdt.head import OFDT
from glasswave.models.table import FeatureTable
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

# Sixteen cases on two crisp attributes, eight of each class. Attribute 0 tells more, so it is the root.
#
#   attribute 0   cases   frequency   classes 0 : 1   confidence   attribute 1 low   attribute 1 high
#   low           10      0.625       8 : 2           0.8          5 : 0             3 : 2
#   high          6       0.375       0 : 6           1            0 : 3             0 : 3
CELLS = [((0, 0, 0), 5), ((0, 1, 0), 3), ((0, 1, 1), 2), ((1, 0, 1), 3), ((1, 1, 1), 3)]
STUMP, GROWN = [[0], [1]], [[0, 0], [0, 1], [1]]


def table_from(cells):
    rows = np.repeat(*zip(*cells, strict=True), axis=0)
    return table_of(rows[:, :-1], rows[:, -1])


@torch.no_grad()
def leaves_of(table, **options):
    head = built("ofdt", table, sets=2, **options)
    head.finish(table)
    return sorted(head.describe()["leaves"], key=lambda leaf: leaf["path"])


@pytest.mark.parametrize(
    ("alpha", "beta", "paths"),
    [(0, 1, GROWN), (0.62, 1, GROWN), (0.625, 1, STUMP), (0, 0.81, GROWN), (0, 0.8, STUMP), (0.62, 0.81, GROWN)],
)
def test_a_node_is_a_leaf_from_the_frequency_alpha_down_and_from_the_confidence_beta_up(alpha, beta, paths):
    assert [leaf["path"] for leaf in leaves_of(table_from(CELLS), alpha=alpha, beta=beta)] == paths


def test_the_leaves_hold_the_worked_frequencies_and_confidences():
    leaves = leaves_of(table_from(CELLS), alpha=0, beta=1)
    assert [leaf["frequency"] for leaf in leaves] == pytest.approx([5 / 16, 5 / 16, 6 / 16])
    assert [leaf["confidence"][0] for leaf in leaves] == pytest.approx([1, 0.6, 0], abs=2e-3)


@pytest.mark.parametrize(("criterion", "paths"), [("accuracy", STUMP), ("squared_error", GROWN)])
def test_a_split_that_changes_no_answer_counts_only_for_the_squared_error(criterion, paths):
    table = table_from([(cell, 40 * count) for cell, count in CELLS])
    assert [leaf["path"] for leaf in leaves_of(table, criterion=criterion)] == paths


def test_accuracy_keeps_a_split_that_changes_answers():
    # As above, but attribute 1 now finds both cases of class 1 among the ten.
    table = table_from([((0, 0, 0), 320), ((0, 1, 1), 80), ((1, 0, 1), 240)])
    assert [leaf["path"] for leaf in leaves_of(table, criterion="accuracy")] == GROWN


@pytest.mark.parametrize("criterion", ["accuracy", "squared_error"])
def test_the_search_scores_a_tree_on_cases_that_it_was_not_induced_from(criterion, monkeypatch):
    # Each half's split on attribute 1 is perfect on that half, and wrong on the other.
    halves = [
        [((0, 0, 0), 160), ((0, 1, 1), 40), ((1, 0, 1), 120)],
        [((0, 1, 0), 160), ((0, 0, 1), 40), ((1, 0, 1), 120)],
    ]
    monkeypatch.setattr(FeatureTable, "split", lambda *_: torch.arange(640).chunk(2))
    assert [leaf["path"] for leaf in leaves_of(table_from(halves[0] + halves[1]), criterion=criterion)] == STUMP


def test_the_search_sees_the_training_fold_alone(monkeypatch):
    seen, search = [], OFDT._search

    def spied(self, table, degrees, *arguments):
        seen.append((table.samples.group.unique().numel(), degrees.clone(), table.samples.y.clone()))
        return search(self, table, degrees, *arguments)

    monkeypatch.setattr(OFDT, "_search", spied)
    config = config_of("model=ofdt", "data.subjects=6", "data.windows=4", "data.window_s=2", "trainer.max_epochs=0")
    recipe, thresholds = Recipe.from_config(config), []
    for spoil in (False, True):
        windows = load_windows(config)
        tested = np.isin(windows.groups, np.unique(windows.groups)[[0, -1]])
        inputs = recipe.inputs(windows)
        if spoil:
            inputs.extracted[tested] *= 1000
            windows.labels[tested] = (windows.labels[tested] + 1) % len(windows.classes)
        thresholds.append(fit(recipe, inputs, np.flatnonzero(~tested), FitCallback()).network.head.thresholds)
    # Each fit searches twice: without its validation subjects, and then on all four.
    assert [groups for groups, *_ in seen] == [3, 4, 3, 4]
    assert len(seen[1][2]) == (~tested).sum()
    torch.testing.assert_close(seen[:2], seen[2:], rtol=0, atol=0)
    assert torch.equal(*thresholds)
