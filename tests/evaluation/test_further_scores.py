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
def test_scores_equal_scikit_learn(classes, abstaining):
    labels, shares = answers(classes)
    predicted = np.where(np.arange(400) < abstaining, -1, shares.argmax(1))
    ours = scores(labels, predicted, np.arange(400), list("abcd"[:classes]), shares)
    assert ours["kappa"] == pytest.approx(metrics.cohen_kappa_score(labels, predicted))
    assert ours["macro_f1"] == pytest.approx(
        metrics.f1_score(labels, predicted, labels=range(classes), average="macro")
    )
    labels, shares = labels[abstaining:], shares[abstaining:]
    given = shares[:, 1] if classes == 2 else shares
    assert ours["auc"] == pytest.approx(metrics.roc_auc_score(labels, given, multi_class="ovr"))
    assert ours["brier"] == pytest.approx(metrics.brier_score_loss(labels, given))
    observed, stated = calibration_curve(shares.argmax(1) == labels, shares.max(1), n_bins=10)
    counts = np.histogram(shares.max(1) - 1e-9, np.linspace(0, 1, 11))[0]
    assert ours["calibration_error"] == pytest.approx(np.average(abs(observed - stated), weights=counts[counts > 0]))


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
