"""Early stopping, on a course of validation losses that is given."""

import numpy as np
import pytest
import torch
from support.making import config_of

from glasswave.data.loading import load_windows
from glasswave.training import learner
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

# From before the first epoch on. The fall at epoch 6 is too small to count.
LOSSES = [1.0, 0.9, 0.95, 0.95, 0.8, 0.85, 0.7995, 0.85, 0.5, 0.6, 0.6]


class States(FitCallback):
    def __init__(self):
        self.by_stage = {"search": [], "refit": []}

    def after_epoch(self, stage, learner, scalars):
        self.by_stage[stage].append(torch.nn.utils.parameters_to_vector(learner.network.parameters()).detach())


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(
    ("patience", "min_epochs", "last", "best"), [(1, 0, 2, 1), (2, 0, 3, 1), (3, 0, 7, 4), (4, 0, 10, 8), (1, 3, 5, 4)]
)
def test_training_stops_when_patience_ends_and_keeps_the_best_epoch(
    patience, min_epochs, last, best, refit, monkeypatch
):
    losses, states = iter(LOSSES), States()
    monkeypatch.setattr(learner, "cross_entropy", lambda *_: torch.tensor(next(losses)))
    config = config_of("model=mlp", "data.subjects=4", "data.windows=2", "data.window_s=1")
    config["trainer"] |= {"patience": patience, "min_epochs": min_epochs, "max_epochs": 10, "refit": refit}
    windows, recipe = load_windows(config), Recipe.from_config(config)
    result = fit(recipe, recipe.inputs(windows), np.arange(24), states)
    search, again = states.by_stage.values()
    assert (len(search), result.epochs, len(again)) == (last, best, best * refit)
    kept = torch.nn.utils.parameters_to_vector(result.network.parameters())
    assert torch.equal(kept, (again if refit else search)[best - 1])
    assert not torch.equal(kept, search[-1])
