from dataclasses import replace

import numpy as np
import pytest
import torch
from support.making import config_of

from glasswave import GlasswaveError
from glasswave.data.loading import load_windows
from glasswave.evaluation.splits import Protocol
from glasswave.training import fit as fitting
from glasswave.training.recipe import Recipe


@pytest.fixture(scope="module")
def windows():
    return load_windows(config_of("data.subjects=7", "data.windows=4"))


def test_the_simulator_is_seeded(windows):
    assert windows.digest() == load_windows(config_of("data.subjects=7", "data.windows=4")).digest()
    assert windows.digest() != load_windows(config_of("data.subjects=7", "data.windows=4", "data.seed=1")).digest()


@pytest.mark.parametrize(("asked", "folds"), [(5, 5), (10, 7)])
def test_grouped_folds_share_no_subject_and_test_every_window_once(asked, folds, windows):
    splits = Protocol("grouped", asked, 0).splits(windows)
    assert len(splits) == folds
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(windows.x)))
    assert not any(set(windows.groups[train]) & set(windows.groups[test]) for train, test in splits)


def test_a_class_with_a_single_subject_is_caught(windows):
    lonely = replace(windows, groups=np.where(windows.labels == 2, "sim01", windows.groups))
    with pytest.raises(GlasswaveError, match=r"'seizure' comes from a single subject \(sim01\)"):
        Protocol("grouped", 5, 0).splits(lonely)


def test_noise_copies_balance_the_classes_and_stay_with_their_source(windows):
    recipe = Recipe.from_config(
        config_of("model=mlp", "augment.copies=1", "augment.balance=true", "features.learnable=true")
    )
    rows = np.flatnonzero((windows.groups < "sim04") & ((windows.labels < 2) | (windows.start_s == 0)))
    samples = recipe.inputs(windows, cache=False).samples(rows, balanced=True, copies=True)
    assert samples.y.bincount().tolist() == [24, 24, 24]
    sources = torch.cdist(samples.x.flatten(1), torch.tensor(windows.x).flatten(1)).argmin(1).numpy()
    assert set(sources) == set(rows)
    assert np.array_equal(np.unique(windows.groups)[samples.group], windows.groups[sources])
    added = (samples.x.numpy() - windows.x[sources])[len(rows) :]
    assert (added.std(2) / windows.x[sources][len(rows) :].std(2)).mean() == pytest.approx(0.1, rel=0.02)


def test_nothing_is_fitted_on_test_windows_and_validation_is_grouped(windows, monkeypatch):
    recipe = Recipe.from_config(config_of("model=ofdt", "trainer.max_epochs=2", "augment.copies=1"))
    train, test = Protocol("grouped", 3, 0).splits(windows)[0]
    spoiled, shared, fold_data = windows.x.copy(), [], fitting.fold_data
    spoiled[test] *= 50

    def watched(train, validation, *rest, **named):
        if validation is not None:
            shared.append(torch.isin(validation.group, train.group).any().item())
        return fold_data(train, validation, *rest, **named)

    monkeypatch.setattr(fitting, "fold_data", watched)
    fits = (
        fitting.fit(recipe, recipe.inputs(w, cache=False), train, fitting.FitCallback())
        for w in (windows, replace(windows, x=spoiled))
    )
    torch.testing.assert_close(*(fit.network.state_dict() for fit in fits), rtol=0, atol=0)
    assert shared == [False, False]
