from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression
from support import evaluator
from support.fitted_cards import finished, grouped, lines_of
from support.making import blobs, rhythms, table_of

from glasswave import EEGClassifier
from glasswave.data.preprocessing import Preprocessing
from glasswave.features.base import Layout
from glasswave.models.scorecard.candidates import Candidates
from glasswave.models.scorecard.search import newton_gains, newton_steps, residuals_and_curvature
from glasswave.models.scorecard.validation import inner_folds
from glasswave.runs.export import export
from glasswave.runs.store import StoredModel


def by_hand(card, row):
    """Return each class's total for one row of feature values, added up as a reader of the card would."""
    earned = []
    for line in card["lines"]:
        value = float(row[line["feature"]])
        bin_number = sum(value > cut for cut in line["cuts"])
        earned.append(line["points"][bin_number])
    return np.sum([card["start"], *earned], 0)


@cache
def varied_card(classes):
    """Return a card fitted to features of very different sizes and signs, and those features."""
    x, y = blobs(classes, each=100, features=10, seed=classes, spread=0.8)
    x = (x + np.arange(10) - 4) * 10.0 ** np.arange(-5, 5)
    return finished(table_of(x, y)), x.astype(np.float32)


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_adding_the_points_is_the_model_also_on_the_cuts(classes):
    head, x = varied_card(classes)
    description = head.describe() | {"classes": range(classes)}
    card = description["card"]
    rows = [*x]
    for line in card["lines"]:
        for cut in np.float32(line["cuts"]):
            for value in (cut, np.nextafter(cut, np.float32(np.inf)), np.nextafter(cut, np.float32(-np.inf))):
                rows.append(np.where(np.arange(10) == line["feature"], value, x[len(rows) % len(x)]))
    totals = np.array([by_hand(card, row) for row in rows])
    p = head(torch.tensor(np.array(rows))).numpy()
    np.testing.assert_allclose(p, softmax(card["unit"] * totals, 1), atol=1e-6)
    np.testing.assert_allclose(p, evaluator.probabilities(description, rows), atol=1e-6)
    assert np.array_equal(p.argmax(1), totals.argmax(1))
    assert np.array_equal(evaluator.probabilities(description, rows).argmax(1), totals.argmax(1))


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_a_card_is_small_and_round(classes):
    head = varied_card(classes)[0]
    lines = lines_of(head)
    assert 2 < len(lines) == head.size().lines == len({line["feature"] for line in lines})
    for line in lines:
        points = np.array(line["points"])
        assert line["cuts"] == sorted({float(f"{cut:.3g}") for cut in line["cuts"]})
        assert 2 <= len(points) == len(line["cuts"]) + 1 <= 5
        assert (points.dtype.kind, points.min(0).tolist()) == ("i", [0] * classes)
        assert points.max() <= 9
        steps = np.diff(points, axis=0)
        assert steps.any(1).all()
        assert ((steps >= 0).all(0) | (steps <= 0).all(0)).all()
    assert np.mean(np.concatenate([line["points"] for line in lines]) == 0) > 0.5


def test_the_gain_is_that_of_a_newton_step_by_brute_force():
    table = table_of(*blobs(2, spread=0.5))
    x = table.samples.x
    y = table.samples.y
    weight = table.samples.weight[None] / 120
    candidates = Candidates(x, weight[0], table.columns)
    targets = torch.eye(2)[y]
    levels = candidates.levels(torch.arange(25))
    values = x.T.repeat(5, 1)
    assert torch.equal(levels, ((values[:, :, None] > candidates.cuts[:, None]) * candidates.steps[:, None]).sum(2))
    design = torch.stack([torch.ones(120), levels[0]], 1)[None]
    fitted = torch.zeros(1, 2, 2)
    for _ in range(3):
        fitted = newton_steps(design, targets, weight, fitted, 1e-6)
    p = (design @ fitted).softmax(2)[0, :, 1].double().numpy()
    residuals, curvature = residuals_and_curvature(design @ fitted, targets, weight)
    # Every candidate may only speak for the second class.
    trends = torch.tensor([-1.0, 1.0])
    found = newton_gains(levels[None], trends, design, residuals, curvature, 1e-6)[0]
    for candidate in range(1, 25):
        both = np.column_stack([design[0], levels[candidate]])
        gradient = both.T @ (y.numpy() - p) / 120
        hessian = both.T * p * (1 - p) @ both / 120
        expected = gradient @ np.linalg.solve(hessian, gradient) * (gradient[2] > 0)
        assert found[candidate] == pytest.approx(expected, rel=0.02, abs=1e-5)


def test_newton_steps_equal_scikit_learn():
    x, y = blobs(3, spread=0.5)
    design = torch.tensor(np.column_stack([np.ones(180), x])).float()[None]
    fitted = torch.zeros(1, 6, 3)
    for _ in range(3):
        fitted = newton_steps(design, torch.eye(3)[y], torch.full([1, 180], 1 / 180), fitted, 0.01)
    reference = LogisticRegression(C=1 / (0.01 * 180), tol=1e-8).fit(x, y)
    np.testing.assert_allclose((design @ fitted).softmax(2)[0], reference.predict_proba(x), atol=1e-3)


def test_an_easy_task_gets_few_lines_and_a_spread_one_many():
    rng = np.random.default_rng(0)
    y = np.arange(600) % 2
    x = rng.normal(size=(600, 40))
    easy = lines_of(finished(table_of(x + y[:, None] * np.r_[4, 4, [0.5] * 38], y)))
    assert 1 <= len(easy) <= 3
    assert easy[0]["feature"] in (0, 1)
    assert easy[0]["found_in"] >= 3
    assert len(lines_of(finished(table_of(x + 0.7 * y[:, None], y)))) >= 10
    assert len(lines_of(finished(table_of(x + 0.7 * y[:, None], y), max_lines=4))) == 4


@pytest.mark.parametrize("labelled_by", ["window", "subject"])
@pytest.mark.slow
def test_labels_that_carry_nothing_mostly_get_an_empty_card(labelled_by):
    """Subjects differ much, so a card would learn their labels by heart if the inner folds split them."""
    groups = np.arange(300) // 10
    sizes = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        y = groups % 2 if labelled_by == "subject" else rng.permutation(groups % 2)
        x = rng.normal(size=(300, 30)) + rng.normal(size=(30, 30))[groups]
        sizes.append(finished(grouped(x, y, groups, seed)).size().lines)
    assert sizes.count(0) >= 10


@pytest.mark.parametrize(
    "kind", ["torchscript", pytest.param("pt2", marks=pytest.mark.slow), pytest.param("onnx", marks=pytest.mark.slow)]
)
def test_an_empty_card_gives_the_classes_shares_and_exports(kind, tmp_path):
    x = np.random.default_rng(0).normal(0, 20, (120, 1, 128))
    y = np.arange(120) % 4 // 3
    clf = EEGClassifier("scorecard", features="four_bands", sfreq=128, options={"trainer.balanced": False}).fit(x, y)
    assert (clf.describe()["card"]["lines"], clf.describe()["rules"], clf.size_["lines"]) == ([], [], 0)
    np.testing.assert_allclose(clf.predict_proba(x), [[0.75, 0.25]] * 120, atol=0.03)
    model = StoredModel(clf.module_, ["a", "b"], Layout(("ch1",), 128, 128), Preprocessing())
    assert export(model, kind, tmp_path / f"card.{kind}") < 1e-6


@pytest.mark.slow
def test_probabilities_are_calibrated_for_new_subjects():
    def subjects(count, seed):
        rng = np.random.default_rng(seed)
        groups = np.arange(count * 15) // 15
        subject_means = rng.normal(size=(count, 60)) + np.arange(count)[:, None] % 2 * (np.arange(60) < 6) * 1.2
        return subject_means[groups] + rng.normal(0, 0.5, (len(groups), 60)), groups % 2, groups

    def overconfidence(head, values, labels):
        confidence, predicted = head(values).max(1)
        return confidence.mean() - np.mean(predicted.numpy() == np.asarray(labels))

    x, y, _ = subjects(400, 99)
    on_new_subjects = []
    on_training_subjects = []
    for seed in range(6):
        table = grouped(*subjects(40, seed))
        head = finished(table)
        on_new_subjects.append(overconfidence(head, torch.tensor(x).float(), y))
        on_training_subjects.append(overconfidence(head, table.samples.x, table.samples.y))
    assert abs(np.mean(on_new_subjects)) < 0.05
    assert np.mean(on_training_subjects) < -0.06


def test_near_equals_go_to_the_plain_measure_of_a_region_and_only_once():
    rng = np.random.default_rng(0)
    y = np.arange(400) % 2
    source = rng.normal(size=400) + 2 * y
    table = table_of(source[:, None] + rng.normal(0, [0.01, 0.01, 0.1], (400, 3)), y)
    kinds = [("power", ("C3",)), ("kurtosis", ("C3", "C4")), ("power", ("C3", "C4"))]
    columns = [replace(c, measure=m, channels=where) for c, (m, where) in zip(table.columns, kinds, strict=True)]
    (line,) = lines_of(finished(replace(table, columns=columns), size_tolerance=0))
    assert (line["feature"], line["found_in"]) == (2, 5)


def test_points_make_a_hump_where_the_data_clearly_does():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(800, 4))
    first = lines_of(finished(table_of(x, (rng.random(800) < expit(6 - 9 * abs(x[:, 2]))).astype(int))))[0]
    points = [row[1] for row in first["points"]]
    assert first["feature"] == 2
    assert points[0] < max(points) > points[-1]


def test_inner_folds_keep_subjects_whole_unless_a_class_has_only_one():
    groups = np.arange(120) // 10
    y = np.where(groups == 11, 2, groups % 2)
    held = inner_folds(grouped(np.zeros((120, 1)), y, groups), 5)[0].numpy()
    assert (held.sum(0) == 1).all()
    assert [len(set(held.argmax(0)[groups == group])) for group in range(12)] == [1] * 11 + [5]


def test_a_rare_class_gets_cuts_of_its_own_in_a_long_table():
    rng = np.random.default_rng(0)
    y = (np.arange(20_000) % 400 == 0).astype(int)
    x = rng.normal(size=(20_000, 3)) + y[:, None] * [6, 0, 0]
    predicted = finished(table_of(x, y))(torch.tensor(x).float()).argmax(1).numpy()
    assert min(predicted[y == 1].mean(), 1 - predicted[y == 0].mean()) > 0.98


def test_gradient_steps_move_the_cuts_and_the_card_validates_itself():
    x, y, groups = rhythms(3)
    x = x + np.random.default_rng(0).normal(0, 60, x.shape)
    still, tuned = (
        EEGClassifier("scorecard", sfreq=128, options={"trainer.lr": lr}).fit(x, y, groups).module_.head
        for lr in (1e-9, 0.05)
    )
    assert still.soft.shift.abs().max() < 1e-6 < 0.01 < tuned.soft.shift.abs().max()
    assert 0.5 < tuned.validation_score() < 1


@pytest.mark.parametrize("each", [1, 2])
def test_a_handful_of_windows_still_gives_a_card(each):
    x, y, _ = rhythms(2, each)
    assert np.isfinite(EEGClassifier("scorecard", sfreq=128).fit(x, y).predict_proba(x)).all()
