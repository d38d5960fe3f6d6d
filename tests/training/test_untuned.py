"""`trainer.max_epochs=0` takes no gradient step, and nothing else turns the steps between growth off."""

import numpy as np
import pytest
import torch
from support.making import MODELS, rhythms

from glasswave import EEGClassifier
from glasswave.training.learner import Learner

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")


def fitted(model, **options):
    x, y, groups = rhythms(3)
    # Overlapping classes keep the growing heads going for several epochs.
    x = x + 0.8 * np.roll(x, 1, 0) * np.random.default_rng(0).random((len(x), 1, 1), dtype=np.float32)
    return EEGClassifier(model, features="four_bands", sfreq=128, options=options).fit(x, y, groups)


def same(one, other):
    first, second = one.module_.state_dict(), other.module_.state_dict()
    return all(torch.equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("model", MODELS)
def test_an_untuned_model_ignores_the_rate_and_still_classifies(model):
    options = {"trainer.max_epochs": 0, "trainer.validation_share": 0}
    slow, fast = (fitted(model, **options, **{"trainer.lr": lr}) for lr in (1e-9, 0.3))
    assert same(slow, fast)
    assert fast.score(*rhythms(3, seed=1)[:2]) >= 0.85


@pytest.mark.parametrize("hidden", [[], [16, 16]])
def test_an_untuned_perceptron_tells_two_classes_apart(hidden):
    options = {"trainer.max_epochs": 0, "model.hidden": hidden}
    clf = EEGClassifier("mlp", features="four_bands", sfreq=128, options=options).fit(*rhythms(2))
    assert clf.score(*rhythms(2, seed=1)[:2]) >= 0.95


def test_the_rate_does_not_reach_learnable_features_either():
    options = {"trainer.max_epochs": 0, "features.learnable": True, "trainer.tune_filters": True, "model.rounds": 3}
    assert same(*(fitted("ltfc", **options, **{"trainer.lr": lr}) for lr in (1e-9, 0.3)))


def test_a_refit_for_no_epochs_tunes_between_growth_steps_as_the_search_did(monkeypatch):
    steps, step = [], Learner.optimizer_step

    def counted(self, *arguments):
        steps.append((self.data.validation is None, self.epochs))
        step(self, *arguments)

    monkeypatch.setattr(Learner, "optimizer_step", counted)
    # At this rate no epoch of tuning is better than none.
    fitted("ltfc", **{"trainer.lr": 1e-9, "trainer.max_epochs": 1, "model.rounds": 2})
    assert set(steps) == {(False, 1), (True, 0)}
