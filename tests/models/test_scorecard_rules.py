"""What makes a card believable: lines that neither repeat nor contradict, and the lines that a user requires."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from scipy.special import expit, log_softmax
from scipy.stats import spearmanr
from support.fitted_cards import finished, grouped, lines_of
from support.making import blobs, built, table_of

from glasswave import GlasswaveError
from glasswave.models.scorecard.search import newton_steps

NAMES = ["power of theta (4–8 Hz) on C3", "power of theta (4–8 Hz) on C4", "kurtosis on C3", "line length on C3"]


def tangled(classes, seed):
    """Return features that share few sources, so that a free joint fit would play them off against each other."""
    rng = np.random.default_rng(seed)
    sources = rng.normal(size=(600, 4))
    x = sources @ rng.normal(size=(4, 24)) + rng.normal(0, 0.5, (600, 24))
    y = (sources @ rng.normal(size=(4, classes)) + rng.gumbel(0, 0.5, (600, classes))).argmax(1)
    return x, y


def contrary_bins(lines, x, y):
    """Return each (feature, class) that gains points toward an outer bin which holds less than its share of it."""
    found = []
    for line in lines:
        bins = np.digitize(x[:, line["feature"]].astype(np.float32), line["cuts"], right=True)
        points = np.array(line["points"])
        for outer in (0, len(points) - 1):
            share_in_bin = np.array([np.mean(bins[y == label] == outer) for label in range(points.shape[1])])
            wrong = (points[outer] - points.mean(0)) * (share_in_bin - share_in_bin.mean()) < 0
            found += [(line["feature"], label) for label in np.flatnonzero(wrong)]
    return found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("classes", [2, 4])
def test_no_line_repeats_another_or_speaks_against_its_outer_bins(classes, seed):
    x, y = tangled(classes, seed)
    lines = lines_of(finished(table_of(x, y), size_tolerance=0))
    assert len(lines) >= 3
    for first, second in combinations([x[:, line["feature"]] for line in lines], 2):
        assert max(abs(np.corrcoef(first, second)[0, 1]), abs(spearmanr(first, second)[0])) < 0.8
    assert contrary_bins(lines, x, y) == []


def test_artifacts_do_not_hide_that_two_measures_rise_together():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 1)) + rng.normal(0, 0.4, (2000, 2))
    y = (rng.random(2000) < expit(2 * x.sum(1))).astype(int)
    x[:3, 1] = 100
    assert np.corrcoef(x.T)[0, 1] < 0.5
    assert len(lines_of(finished(table_of(x, y), size_tolerance=0))) == 1


@torch.no_grad()
def test_a_line_that_tuning_has_turned_round_leaves_the_card():
    x, y = tangled(2, 0)
    table = table_of(x, y)
    head = built("scorecard", table)
    turned = int(head.soft.feature[1])
    head.soft.weights[1] *= -1
    head.finish(table)
    assert turned not in [line["feature"] for line in lines_of(head)]
    assert lines_of(head)


def test_newton_steps_within_signs_equal_a_bounded_optimiser():
    x, y = blobs(3, spread=0.5)
    design = np.column_stack([np.ones(180), x])
    trends = np.random.default_rng(0).integers(-1, 2, (5, 3))

    def loss(flat):
        coefficients = flat.reshape(6, 3)
        return -log_softmax(design @ coefficients, 1)[np.arange(180), y].mean() + 0.005 * (coefficients[1:] ** 2).sum()

    bounds = [(None, None)] * 3 + [(None if sign < 0 else 0, None if sign > 0 else 0) for sign in trends.flat]
    expected = minimize(loss, np.zeros(18), bounds=bounds, tol=1e-12).x.reshape(6, 3)
    fitted = torch.zeros(1, 6, 3)
    weight = torch.full([1, 180], 1 / 180)
    for _ in range(4):
        fitted = newton_steps(
            torch.tensor(design).float()[None], torch.eye(3)[y], weight, fitted, 0.01, torch.tensor(trends)[None]
        )
    np.testing.assert_allclose(fitted[0, 1:], expected[1:], atol=5e-3)


def named_table(effects, seed=0):
    y = np.arange(400) % 2
    x = np.random.default_rng(seed).normal(size=(400, 4)) + y[:, None] * np.array(effects)
    table = table_of(x, y)
    return replace(table, columns=[replace(old, name=name) for old, name in zip(table.columns, NAMES, strict=True)])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("text", ["kurtosis on C3", "Kurtosis"])
def test_a_required_line_earns_points_although_it_is_useless(text, seed):
    table = named_table([5, 0, 0, 0], seed)
    assert [line["feature"] for line in lines_of(finished(table))] == [0]
    lines = lines_of(finished(table, require=[text]))
    assert [line["feature"] for line in lines[:1] + lines[-1:]] == [0, 2]
    assert np.max(lines[-1]["points"]) >= 1


def test_labels_that_carry_nothing_get_only_the_required_lines():
    require = ["power of theta (4-8 Hz) on C4", "line length"]
    assert {line["feature"] for line in lines_of(finished(named_table([0] * 4), require=require))} == {1, 3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": ["curtosis on C3"]}, "The nearest is 'kurtosis on C3'"),
        ({"require": ["theta"]}, "fits 2 measures"),
        ({"require": NAMES, "max_lines": 3}, "model.max_lines is 3"),
    ],
)
def test_a_wrong_requirement_is_refused(options, message):
    with pytest.raises(GlasswaveError, match=message):
        finished(named_table([1] * 4), **options)


def test_a_required_measure_that_is_constant_is_refused():
    table = named_table([1] * 4)
    table.samples.x[:, 2] = 3
    with pytest.raises(GlasswaveError, match="hardly varies"):
        finished(table, require=["kurtosis"])


def with_flicker_columns(effect, seed):
    """Return a table of 12 ordinary features that tell a little, and 400 of a special kind, the first with `effect`."""
    rng = np.random.default_rng(seed)
    groups = np.arange(400) // 10
    y = groups % 2
    x = rng.normal(size=(40, 412))[groups] + rng.normal(0, 0.5, (400, 412))
    x[:, :13] += y[:, None] * np.r_[[1.3] * 12, effect]
    table = grouped(x, y, groups, seed)
    special = [replace(column, measure="flicker following") for column in table.columns[12:]]
    return replace(table, columns=table.columns[:12] + special)


@pytest.mark.parametrize("seed", range(2))
def test_a_special_kind_of_measure_gets_lines_only_where_it_helps(seed):
    useless = [line["feature"] for line in lines_of(finished(with_flicker_columns(0, seed)))]
    assert useless
    assert max(useless) < 12
    assert lines_of(finished(with_flicker_columns(8, seed)))[0]["feature"] == 12
