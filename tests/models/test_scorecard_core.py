"""The card's weights, its standard errors and its choice of size, against NumPy and scikit-learn."""

import numpy as np
import pytest
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from support.making import built, table_of
from support.weighted import lopsided

from glasswave.models.scorecard import hardening
from glasswave.models.scorecard.candidates import Candidates
from glasswave.models.scorecard.search import LineSearch, newton_steps
from glasswave.models.scorecard.sizing import beats_chance, chosen_size, mean_and_error
from glasswave.models.scorecard.validation import _held_out_logits, _training_weights


@pytest.fixture(autouse=True)
def _no_gradients():
    with torch.no_grad():
        yield


def test_newton_steps_weigh_their_samples_as_scikit_learn_does():
    x, y, weight, _ = lopsided(3).samples
    design = torch.nn.functional.pad(x, [1, 0], value=1.0)[None]
    fitted = torch.zeros(1, 4, 3)
    for _ in range(3):
        fitted = newton_steps(design, torch.eye(3)[y], weight[None] / len(y), fitted, 0.01)
    reference = LogisticRegression(C=1 / (0.01 * len(y)), tol=1e-8).fit(x, y, weight)
    np.testing.assert_allclose((design @ fitted).softmax(2)[0], reference.predict_proba(x), atol=1e-3)


@pytest.mark.parametrize(("lead", "useful"), [(2, False), (10, True)])
def test_a_line_must_gain_more_than_noise_would(lead, useful):
    # A two-by-two table, whose χ² is 0.32 or 8.
    x = np.arange(200)[:, None] // 100
    y = np.repeat([0, 1, 0, 1], [50 + lead, 50 - lead, 50 - lead, 50 + lead])
    table = table_of(x, y)
    weight = torch.full([1, 200], 1 / 200)
    candidates = Candidates(table.samples.x, weight[0], table.columns)
    available = torch.ones(1, 1, dtype=torch.bool)
    search = LineSearch(candidates, torch.eye(2)[y], weight, 1e-6)
    assert bool(search.best(available, torch.ones(1, 200, 1), torch.zeros(1, 1, 2)).gain) == useful


def test_holding_most_of_a_class_out_does_not_count_against_it():
    table = lopsided()
    samples = table.samples
    first = torch.arange(100) < 60
    first[-5:] = True
    candidates = Candidates(samples.x, samples.weight, table.columns)
    held_out = torch.stack([first, ~first])
    targets = torch.eye(2)[samples.y]
    search = LineSearch(candidates, targets, _training_weights(samples, targets, held_out), 0.01)
    logits, _ = _held_out_logits(search, held_out, torch.ones(len(table.columns), dtype=torch.bool), 1, [])
    np.testing.assert_allclose(logits[0].softmax(1), 0.5, atol=1e-4)


def test_the_standard_error_is_that_of_the_subjects_means():
    means = np.random.default_rng(0).normal(size=8)
    values = torch.tensor(means.repeat(10))[None].float()
    subject = torch.arange(80) // 10
    mean, error = mean_and_error(values, torch.full([80], 1 / 80), subject)
    assert [mean.item(), error.item()] == pytest.approx([means.mean(), means.std(ddof=1) / 8**0.5], rel=1e-4)


@pytest.mark.parametrize(("scatter", "lines"), [(0.001, 1), (0.1, 2)])
def test_a_smaller_card_must_be_shown_to_be_as_good(scatter, lines):
    # One line has the mean error of two in both cases.
    errors = torch.tensor([[0.5] * 8, [0.3 - scatter, 0.3 + scatter] * 4, [0.3] * 8])
    assert chosen_size(errors, torch.full([8], 1 / 8), torch.arange(8), 2, 0.015) == lines


@pytest.mark.parametrize(("scatter", "lines"), [(0.001, 3), (0.2, 1)])
def test_a_larger_card_must_be_shown_to_be_better(scatter, lines):
    errors = torch.tensor([[0.5] * 8, [0.3] * 8, [0.29] * 8, [0.22 - scatter, 0.22 + scatter] * 4, [0.215] * 8])
    errors[4] = errors[3] - 0.005
    assert chosen_size(errors, torch.full([8], 1 / 8), torch.arange(8), 1, 0.015) == lines


def test_a_card_that_knows_little_is_not_cut_short_because_all_sizes_know_little():
    errors = torch.tensor([[0.5] * 8, [0.48] * 8, [0.47] * 8])
    assert chosen_size(errors, torch.full([8], 1 / 8), torch.arange(8), 2, 0.015) == 2


@pytest.mark.parametrize(("effect", "found"), [(0.0, range(3)), (0.3, range(38, 41))])
def test_a_small_effect_within_four_very_different_subjects_beats_chance(effect, found):
    subject = torch.arange(2000) // 500
    y = torch.arange(2000) % 2
    n_found = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        logits = torch.tensor(rng.normal(size=2000) + rng.normal(0, 2, 4)[subject]).float() + effect * (2 * y - 1)
        probabilities = torch.stack([-logits, logits], 1).mul(0.1).softmax(1)
        n_found += beats_chance(probabilities, y, torch.full([2000], 1 / 2000), subject)
    assert n_found in found


def test_rounding_takes_the_scale_with_the_least_weighted_loss(monkeypatch):
    table = lopsided(3)

    def loss(tops):
        monkeypatch.setattr(hardening, "TOP_POINTS", tops)
        head = built("scorecard", lopsided(3))
        head.finish(table)
        return log_loss(table.samples.y, head(table.samples.x), sample_weight=table.samples.weight)

    coarse = loss([1.0])
    fine = loss([9.0])
    assert loss([1.0, 9.0]) == min(coarse, fine) < max(coarse, fine)


def test_the_soft_lines_follow_the_card_and_the_card_expects_each_class_by_its_weight():
    table = lopsided(3)
    x, _, weight, _ = table.samples
    head = built("scorecard", table)
    soft = head.logits(x).diff()
    head.finish(table)
    assert np.corrcoef(soft.flatten(), head.logits(x).diff().flatten())[0, 1] > 0.9
    assert (weight @ head(x) / len(x)).tolist() == pytest.approx([1 / 3] * 3, abs=0.04)
