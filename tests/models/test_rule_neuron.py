"""The rule neuron's preselection, and its training in Szczuka and Wojdyłło's way."""

import numpy as np
import pytest
import torch
from support.making import blobs, built, config_of, table_of

from glasswave.data.loading import load_windows
from glasswave.models.rough.preselection import CLIP, RIDGE, preselect
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe


@pytest.mark.parametrize("seed", range(4))
def test_preselection_equals_refitting_a_ridge_for_every_candidate(seed):
    rng = np.random.default_rng(seed)
    y = np.repeat([0, 1, 2], [60, 25, 10])
    x = (rng.normal(size=(3, 12))[y] + rng.normal(size=(95, 12))) @ rng.normal(0, 0.3, (12, 12))
    share = 1 / (3 * np.bincount(y)[y])
    a, b = ((part - share @ part) * np.sqrt(share)[:, None] for part in (x.clip(-CLIP, CLIP), np.eye(3)[y]))
    a /= np.linalg.norm(a, axis=0)

    def loss(columns):
        weights = np.linalg.solve(a[:, columns].T @ a[:, columns] + RIDGE * np.eye(len(columns)), a[:, columns].T @ b)
        return np.sum((b - a[:, columns] @ weights) ** 2) + RIDGE * np.sum(weights**2)

    expected = []
    for _ in range(8):
        expected.append(min(set(range(12)) - set(expected), key=lambda column: loss([*expected, column])))
    assert preselect(table_of(x, y).samples, 3, 8).tolist() == expected


def test_rules_name_the_preselected_features_by_their_place_in_the_whole_table():
    y = np.arange(120) % 3
    x = np.random.default_rng(0).normal(size=(120, 40))
    x[:, :5] = 1
    x[:, 17] += 3 * (y == 1)
    x[:, 31] += 3 * (y == 2)
    head = built("rule_neuron", table := table_of(x, y), max_features=2)
    assert set(head.features_read().tolist()) == {17, 31}
    assert (head(table.samples.x).argmax(1).numpy() == y).mean() > 0.8


@pytest.mark.parametrize(("signed", "expected"), [(False, 0.0), (True, -0.5)])
@torch.no_grad()
def test_only_a_signed_weight_stays_below_zero(signed, expected):
    head = built("rule_neuron", table_of(*blobs(spread=0.8)), signed=signed)
    head.weights[0] = -0.5
    head.project()
    assert head.weights[0] == expected


def fitted(experiment, callback, *overrides):
    """The experiment's head, on a little simulated EEG."""
    windows = load_windows(config_of("data.subjects=6", "data.windows=3", "data.window_s=2"))
    recipe = Recipe.from_config(config_of(f"experiment={experiment}", "augment.copies=2", *overrides))
    return fit(recipe, recipe.inputs(windows), np.arange(len(windows.x)), callback).network.head


@pytest.mark.slow
def test_the_vote_and_the_neuron_of_the_experiments_have_the_same_rules():
    def weights(name):
        rules = fitted(name, FitCallback(), "augment.noise=0.5").describe()["rules"]
        tests = [(r["class"], *((c["feature"], c["op"], c["cut"]) for c in r["conditions"])) for r in rules]
        return {test: rule["weights"][rule["class"]] for test, rule in zip(tests, rules, strict=True)}

    vote, neuron = weights("wars_vote"), weights("wars_rules_neuron")
    assert len(vote) > 6
    assert vote.keys() == neuron.keys()
    assert np.std([neuron[rule] / vote[rule] for rule in vote]) > 0.1


@pytest.mark.slow
def test_the_experiments_neuron_descends_the_squared_error():
    class Losses(FitCallback):
        def after_epoch(self, stage, learner, scalars):
            self.samples, self.loss = learner.data.train, scalars["loss/train"]

    head = fitted("wars_rules_neuron", seen := Losses(), "trainer.lr=1e-12", "trainer.max_epochs=1", "model.l2=0")
    errors = head(seen.samples.x).detach().numpy() - np.eye(3)[seen.samples.y]
    assert seen.loss == pytest.approx(np.mean(seen.samples.weight.numpy() * (errors**2).sum(1)) / 2, rel=1e-4)
