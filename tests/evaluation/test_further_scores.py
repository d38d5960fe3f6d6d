from dataclasses import replace

import numpy as np
import pytest
from sklearn import metrics
from sklearn.calibration import calibration_curve

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.sources.simulated import Simulated
from glasswave.evaluation.cross_validation import FoldResult, summarise
from glasswave.evaluation.metrics import scores
from glasswave.models.network import Decisions
from glasswave.report.plots.curves import curve_figures, roc_points

FURTHER = ("auc", "kappa", "macro_f1", "brier", "calibration_error")


def answers(classes, count=400):
    """The probabilities are twentieths, so they tie, and lie on the edges of bins."""
    rng = np.random.default_rng(classes)
    labels = rng.integers(classes, size=count)
    return labels, rng.multinomial(
        20, rng.dirichlet(np.ones(classes), count) * 0.8 + 0.2 * np.eye(classes)[labels]
    ) / 20


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("abstaining", [0, 50])
def test_scores_follow_their_definitions(classes, abstaining):
    labels, shares = answers(classes)
    predicted = np.where(np.arange(400) < abstaining, -1, shares.argmax(1))
    ours = scores(labels, predicted, np.arange(400), list("abcd"[:classes]), shares)
    chance = (labels[:, None] == predicted).mean()
    assert ours["kappa"] == pytest.approx(((labels == predicted).mean() - chance) / (1 - chance))
    is_true = labels[:, None] == np.arange(classes)
    is_called = predicted[:, None] == np.arange(classes)
    f1 = 2 * (is_true & is_called).sum(0) / (is_true.sum(0) + is_called.sum(0))
    assert ours["macro_f1"] == pytest.approx(f1.mean())

    labels = labels[abstaining:]
    shares = shares[abstaining:]
    leads = [shares[labels == k, k][:, None] - shares[labels != k, k] for k in range(classes)]
    assert ours["auc"] == pytest.approx(np.mean([(np.sign(lead).mean() + 1) / 2 for lead in leads]))
    squared_error = ((shares - np.eye(classes)[labels]) ** 2).sum(1).mean()
    assert ours["brier"] == pytest.approx(squared_error / 2 if classes == 2 else squared_error)
    observed, stated = calibration_curve(shares.argmax(1) == labels, shares.max(1), n_bins=10)
    counts = np.histogram(shares.max(1) - 1e-9, np.linspace(0, 1, 11))[0]
    assert ours["calibration_error"] == pytest.approx(np.average(abs(observed - stated), weights=counts[counts > 0]))


@pytest.mark.filterwarnings("error")
def test_absent_classes_and_float32_rounding_give_scores_without_a_warning():
    # Class 2 is predicted but never true, and class 3 is neither.
    labels = np.array([0, 0, 1, 1])
    shares = np.float32([[0.7, 0.1, 0.1, 0.1], [0.1, 0.1, 0.7, 0.1], [0.1, 0.7, 0.1, 0.1], [0.1, 0.7, 0.1, 0.1]])
    ours = scores(labels, shares.argmax(1), np.arange(4), list("abcd"), shares.astype(float) * (1 + 1e-7))
    assert ours["macro_f1"] == pytest.approx((2 / 3 + 1 + 0) / 3)
    assert ours["auc"] == pytest.approx((0.75 + 1) / 2)
    assert ours["brier"] == pytest.approx((3 * 0.12 + 1.32) / 4)


@pytest.mark.filterwarnings("error")
def test_nearly_a_class_for_each_subject_gives_no_warning():
    labels = np.arange(30) % 20
    ours = scores(labels, labels, np.arange(30), [str(k) for k in range(20)], np.eye(20)[labels])
    assert [ours[key] for key in FURTHER] == [1, 1, 1, 0, 0]


def test_undefined_scores_are_none():
    labels, shares = answers(3, 30)
    silent = scores(labels, np.full(30, -1), np.arange(30), list("abc"), shares)
    assert [silent[key] for key in FURTHER] == [None, 0, 0, None, None]
    lone = scores(np.zeros(30, int), shares.argmax(1), np.arange(30), list("abc"), shares)
    assert [key for key in FURTHER if lone[key] is None] == ["auc", "kappa"]
    assert curve_figures(labels[:0], shares[:0], list("abc")) == []


def test_subjects_are_scored_where_each_has_one_label():
    windows = Simulated(subjects=9, windows=2, window_s=1, seed=0).load(Preprocessing())
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 54)
    folds = [FoldResult(np.arange(54), Decisions(shares, shares > 0, shares.argmax(1)), {"validation": None})]
    assert "subject" not in summarise(windows, folds, False)
    labels, means = np.arange(9) % 3, shares.reshape(9, 6, 3).mean(1)
    ours = summarise(replace(windows, labels=labels.repeat(6)), folds, False)
    assert (ours["subject"]["count"], ours["recording"]["count"]) == (9, 27)
    assert ours["subject"]["confusion_matrix"] == metrics.confusion_matrix(labels, means.argmax(1)).tolist()
    assert ours["subject"]["auc"] == pytest.approx(metrics.roc_auc_score(labels, means, multi_class="ovr"))


def test_the_roc_curve_is_scikit_learns():
    labels, shares = answers(2, 100)
    expected = metrics.roc_curve(labels, shares[:, 1], drop_intermediate=False)[:2]
    np.testing.assert_allclose(roc_points(labels == 1, shares[:, 1]), expected)
    many = np.random.default_rng(0).random((2, 50_000))
    member, score = many[0] < many[1], many[1]
    false, true = roc_points(member, score)
    assert len(false) <= 1002
    assert metrics.auc(false, true) == pytest.approx(metrics.roc_auc_score(member, score), abs=1e-3)
