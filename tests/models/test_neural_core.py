"""The equations of the heads without rules, against scikit-learn and NumPy."""

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss
from sklearn.neural_network import MLPClassifier
from support.making import blobs, built, table_of
from support.weighted import lopsided, weighted

from glasswave.models.neural.base import INITIAL_GAIN, RIDGE
from glasswave.models.neural.rbf import orthogonal_least_squares


@pytest.fixture(autouse=True)
def _no_gradients():
    with torch.no_grad():
        yield


def test_knn_votes_by_class_weight_among_the_k_that_does_best_with_each_sample_left_out():
    table = lopsided()
    (x, y, weight, _), head = table.samples, built("knn", table)
    points = head.scaler(x) * head.log_weights.softmax(0).sqrt()
    squares = cdist(points, points, "sqeuclidean")

    def votes(squares, k):
        nearest = squares.argsort(1)[:, :k]
        ballots = weight.numpy()[nearest] / (np.take_along_axis(squares, nearest, 1) + 1e-4)
        totals = (ballots[..., None] * np.eye(2)[y.numpy()[nearest]]).sum(1)
        return totals / totals.sum(1, keepdims=True)

    others = squares + np.diag([np.inf] * len(y))
    assert head.loss(table.samples) == pytest.approx(
        log_loss(y, (votes(others, 15) + 1e-3) / 1.002, sample_weight=weight), rel=1e-4
    )
    right = {k: round(np.average(votes(others, k).argmax(1) == y.numpy(), weights=weight), 5) for k in range(15, 0, -1)}
    head.finish(table)
    assert head.k == max(right, key=right.get) < 15
    asked = head.scaler(x + 0.5) * head.log_weights.softmax(0).sqrt()
    np.testing.assert_allclose(head(x + 0.5), votes(cdist(asked, points, "sqeuclidean"), int(head.k)), atol=3e-3)


def test_knn_starts_with_the_most_weight_on_the_attribute_that_separates():
    y = np.arange(100) % 2
    x = np.random.default_rng(0).normal(size=(100, 3)) + np.outer(y, [1, 3, 0])
    assert built("knn", table_of(x, y)).log_weights.argsort().tolist() == [2, 0, 1]


def test_rbf_is_a_weighted_ridge_regression_on_gaussians():
    table = lopsided(3)
    (x, y, weight, _), head = table.samples, built("rbf", table, max_centres=6, l2=0.5)
    units = np.exp(-cdist(head.scaler(x), head.centres, "sqeuclidean") / (2 * head.log_width.exp().numpy() ** 2))
    design = np.column_stack([units, np.ones(len(x))])
    reference = Ridge(RIDGE * len(x), fit_intercept=False).fit(design, np.eye(3)[y] - 1 / 3, weight)
    np.testing.assert_allclose(head.logits(x), INITIAL_GAIN * reference.predict(design), atol=1e-3)
    assert head.penalty() == pytest.approx(0.5 * np.sum((INITIAL_GAIN * reference.coef_[:, :-1]) ** 2), rel=1e-3)


def test_rbf_takes_its_centres_by_weighted_forward_selection():
    x, y = blobs(2, each=10, features=2, spread=0.5)
    table = weighted(x, y, np.random.default_rng(0).lognormal(0, 1, 20))
    head, root = built("rbf", table, max_centres=20, tolerance=0.2, overlap=2), table.samples.weight.sqrt().numpy()
    z, chosen = head.scaler(table.samples.x).numpy(), []
    width = 2 * np.sort(cdist(z, z))[:, 1].mean()
    units = np.exp(-cdist(z, z, "sqeuclidean") / (2 * width**2)) * root[:, None]
    for _ in range(3):
        errors = {c: np.linalg.lstsq(units[:, [*chosen, c]], (y - 0.5) * root)[1] for c in range(20) if c not in chosen}
        chosen.append(min(errors, key=errors.get))
    np.testing.assert_allclose(head.centres[:3], z[chosen])


@pytest.mark.parametrize(("tolerance", "chosen"), [(0.5, [1]), (0.2, [1, 2]), (0.01, [1, 2, 0])])
def test_orthogonal_least_squares_stops_at_the_tolerance(tolerance, chosen):
    # Of the targets' 14, the columns leave 5, 1 and 0.
    assert orthogonal_least_squares(torch.eye(3), torch.tensor([[1.0], [3], [2]]), 3, tolerance).tolist() == chosen


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("classes", "activation", "theirs"), [(2, "sigmoid", "logistic"), (3, "tanh", "tanh")])
def test_mlp_equals_scikit_learn_with_the_same_weights(classes, activation, theirs):
    table = lopsided(classes)
    (x, y, weight, _), head = table.samples, built("mlp", table, hidden=[5, 4], activation=activation, l2=0.5)
    reference = MLPClassifier([5, 4], theirs, max_iter=2, random_state=0).fit(head.scaler(x), y)
    for layer, weights, bias in zip(head.layers, reference.coefs_, reference.intercepts_, strict=True):
        layer.assign(weight=torch.tensor(weights).float(), bias=torch.tensor(bias).float())
    expected = reference.predict_proba(head.scaler(x))
    np.testing.assert_allclose(head(x), expected, atol=1e-5)
    assert head.loss(table.samples) == pytest.approx(log_loss(y, expected, sample_weight=weight), rel=1e-4)
    assert head.penalty() == pytest.approx(0.5 * sum(np.sum(weights**2) for weights in reference.coefs_), rel=1e-4)


def test_mlp_starts_unsaturated_however_many_features_there_are():
    table = table_of(*blobs(features=400))
    head = built("mlp", table)
    assert (head.scaler(table.samples.x) @ head.layers[0].weight).std() == pytest.approx(1, abs=0.25)


def test_importance_is_the_mean_size_of_the_slope_by_finite_differences():
    table = lopsided(3)
    (x, y, weight, _), head = table.samples, built("mlp", table)
    head.finish(table)
    steps = 0.01 * head.scaler.spread.diag()
    slopes = torch.stack([weight @ (head(x + step) - head(x - step))[range(len(y)), y].abs() for step in steps])
    np.testing.assert_allclose(head.importance, slopes / slopes.sum(), atol=1e-3)


def test_ltfc_shares_the_answer_among_its_gaussians():
    table = lopsided(3)
    x, head = table.samples.x, built("ltfc", table)
    head.log_widths += torch.randn(head.log_widths.shape, generator=torch.Generator().manual_seed(0)) / 3
    exponents = ((head.scaler(x)[:, None] - head.centres) / head.log_widths.exp()).square().sum(2) / np.sqrt(3)
    assert len(head.centres) > 3
    np.testing.assert_allclose(head(x), softmax(-exponents.numpy(), 1) @ head.votes.numpy(), atol=1e-4)


def test_ltfc_starts_from_the_middle_of_each_class_and_keeps_to_its_limit():
    table = table_of([[0.0], [1], [5], [20], [27], [29]], np.arange(6) // 3)
    head = built("ltfc", table)
    assert (head.centres * head.scaler.spread + head.scaler.mean)[:, 0].tolist() == pytest.approx([1, 27], abs=1e-4)
    head.max_units = 3
    head._insert(head.scaler(table.samples.x), table.samples, torch.ones(6, dtype=torch.bool))
    assert len(head.centres) == 3


@pytest.mark.parametrize(("weight", "units"), [(1, 3), (1e-6, 2)])
def test_ltfc_keeps_a_unit_only_for_samples_that_weigh_something(weight, units):
    x, y = np.array([[0.0]] * 20 + [[10]] * 20 + [[20]] * 2), [0] * 20 + [1] * 20 + [0] * 2
    table = weighted(x, y, [1] * 40 + [weight] * 2)
    head = built("ltfc", table)
    centres, votes = head.scaler(torch.tensor([[0.0], [10], [20]])), torch.eye(2)[[0, 1, 0]]
    head.assign(centres=centres, log_widths=torch.full([3, 1], -1.0), votes=votes, round=torch.tensor(10))
    head.grow(table)
    assert torch.equal(head.centres, centres[:units])
