import numpy as np
import pytest
import torch
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression
from support.making import blobs, built, table_of

from glasswave.errors import GlasswaveWarning


def card_of(*lines, start=(0, 0), unit=1):
    """Each line is a feature's number, its cuts, and the second class's points."""
    typed = [
        {"measure": f"f{feature}", "cuts": cuts, "points": points and [[0, count] for count in points]}
        for feature, cuts, points in lines
    ]
    return {"start": list(start), "unit": unit, "lines": typed}


def fitted(card, learn, x, y):
    table = table_of(x, y)
    head = built("scorecard", table, card=card, learn=learn)
    head.finish(table)
    return head


def probabilities(head, x):
    return head(torch.as_tensor(x, dtype=torch.float32)).detach().numpy()


def test_nothing_adds_up_and_prints_the_card_as_typed():
    cuts = [-1, -0.123456789, 0.1, 0.3, 1, 1e6]
    points = [12, -4, -4, 0, 30, 7, 1]
    x, y = blobs(2)
    x[:4, 3] = [0.1, np.nextafter(np.float32(0.1), 0), 1, 0.3]
    head = fitted(card_of((3, cuts, points), (0, [2], [0, 0]), start=(0, -2.5), unit=0.1), "nothing", x, y)
    totals = np.array(points)[np.searchsorted(cuts, x[:, 3].astype(np.float32).astype(float))]
    np.testing.assert_allclose(probabilities(head, x)[:, 1], expit(0.1 * (totals - 2.5)), atol=1e-6)
    card = head.describe()["card"]
    assert (card["start"], card["unit"]) == ([0, -2.5], 0.1)
    assert [line["cuts"] for line in card["lines"]] == [cuts, [2]]
    assert [row[1] for row in card["lines"][0]["points"]] == points


def test_calibration_is_a_logistic_regression_on_the_total():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 1))
    totals = np.array([0, 10, 20, 50])[np.searchsorted([-1, 0, 1], x[:, 0])]
    y = (rng.random(4000) < expit(0.08 * (totals - 30))).astype(int)
    head = fitted(card_of((0, [-1, 0, 1], [0, 10, 20, 50])), "calibration", x, y)
    reference = LogisticRegression(C=1e6, class_weight="balanced").fit(totals[:, None], y)
    np.testing.assert_allclose(probabilities(head, x), reference.predict_proba(totals[:, None]), atol=0.015)
    assert head.describe()["card"]["lines"][0]["points"] == [[0, 0], [0, 10], [0, 20], [0, 50]]


def test_a_score_of_one_point_gets_its_threshold_between_the_totals():
    y = np.tile([0, 1], 10)
    head = fitted(card_of((0, [0.5], [0, 1])), "calibration", y[:, None], y)
    low, high = probabilities(head, [[0], [1]])[:, 1]
    # Twenty samples are no reason to be certain.
    assert 0.02 < low < 0.2 and 0.8 < high < 0.98


def test_a_card_that_points_the_wrong_way_is_not_turned_round():
    y = np.tile([0, 1], 50)
    with pytest.warns(GlasswaveWarning, match="wrong way"):
        head = fitted(card_of((0, [0.5], [5, 0])), "calibration", y[:, None], y)
    np.testing.assert_allclose(probabilities(head, [[0], [1]]), 0.5, atol=0.01)


def test_points_keeps_the_cuts_and_finds_the_true_log_odds():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(6000, 3))
    logits = np.array([-1.5, 0, 1.5])[np.searchsorted([-0.51234, 0.51234], x[:, 0])] + np.where(x[:, 1] > 0, -0.5, 0.5)
    y = (rng.random(6000) < expit(logits)).astype(int)
    card = card_of((0, [-0.51234, 0.51234, 99], [9, 0, 0, 0]), (1, [0], None), (2, [0], [0, 9]))
    head = fitted(card, "points", x, y)
    lines = head.describe()["card"]["lines"]
    assert [line["cuts"] for line in lines] == [[-0.51234, 0.51234, 99], [0], [0]]
    assert lines[0]["points"][3] == lines[0]["points"][2] == [0, 9]
    assert not np.any(lines[2]["points"])
    assert np.abs(probabilities(head, x)[:, 1] - expit(logits)).mean() < 0.03


def test_cuts_finds_the_true_thresholds_of_three_classes():
    rng = np.random.default_rng(2)
    x = np.column_stack([rng.uniform(1000, 1003, 3000), np.full(3000, 7.0)])
    truth = softmax(3 * np.eye(3)[np.searchsorted([1001, 1002], x[:, 0])], 1)
    y = (rng.random((3000, 1)) > truth.cumsum(1)).sum(1)
    head = fitted(card_of((0, [5, 6], None), (1, None, None)), "cuts", x, y)
    lines = head.describe()["card"]["lines"]
    assert [line["feature"] for line in lines] == [0, 1]
    np.testing.assert_allclose(lines[0]["cuts"], [1001, 1002], atol=0.06)
    assert np.abs(probabilities(head, x) - truth).mean() < 0.04


def test_cuts_fitted_to_noise_make_no_confident_card():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(1080, 12))
    head = fitted(card_of(*((n, None, None) for n in range(12))), "cuts", x[:80], np.tile([0, 1], 40))
    assert np.abs(probabilities(head, x[80:]) - 0.5).mean() < 0.12
    assert head.validation_score() < 0.65


@pytest.mark.parametrize("learn", ["nothing", "calibration", "cuts"])
def test_an_empty_card_stays_empty(learn):
    x, y = blobs(2)
    head = fitted(card_of(), learn, x, y)
    assert head.size().lines == 0
    np.testing.assert_allclose(probabilities(head, x), 0.5)


@pytest.mark.parametrize(
    ("rates", "turns"), [([0.2, 0.4, 0.3, 0.7, 0.6, 0.9], 0), ([0.1, 0.6, 0.9, 0.8, 0.85, 0.1], 1)]
)
def test_points_follow_a_trend_or_a_clear_hump_but_never_zigzag(rates, turns):
    x = np.repeat(np.arange(6), 100)[:, None]
    y = (np.tile(np.arange(100), 6) < 100 * np.repeat(rates, 100)).astype(int)
    (line,) = fitted(card_of((0, [0.5, 1.5, 2.5, 3.5, 4.5], None)), "points", x, y).describe()["card"]["lines"]
    steps = np.diff(np.array(line["points"])[:, 1])
    assert np.count_nonzero(np.diff(np.sign(steps[steps != 0]))) == turns
