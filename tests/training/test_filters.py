import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import torch
from support.making import QUICK, config_of
from support.planted import between_rhythms
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from glasswave import EEGClassifier, load_run
from glasswave.data.loading import load_windows
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

READABLE = ["scorecard", "rule_net", "rule_neuron", "rough_rules", "gmdh", "sradial", "ofdt"]


@pytest.mark.slow
@pytest.mark.parametrize("features", ["band_power", "dwt_stats"])
@pytest.mark.parametrize("model", READABLE)
def test_every_readable_model_finds_a_rhythm_between_stronger_ones(model, features):
    (x, y, groups), (new, labels, _) = (between_rhythms(200, seed, sfreq=200) for seed in (0, 1))
    clf = EEGClassifier(model, features=features, sfreq=200, options={"features.learnable": True}).fit(x, y, groups)
    assert clf.score(new, labels) >= 0.9
    named = [tuple(map(float, edges)) for edges in re.findall(r"([\d.]+)–([\d.]+)(?:,| Hz)", clf.explain())]
    assert any(13.5 < low <= 16 <= high < 19 for low, high in named)
    assert np.array_equal(pickle.loads(pickle.dumps(clf)).predict_proba(new), clf.predict_proba(new))


@pytest.mark.parametrize("features", ["band_power", "dwt_stats"])
def test_frozen_features_cannot_find_it(features):
    (x, y, groups), (new, labels, _) = (between_rhythms(200, seed, sfreq=200) for seed in (0, 1))
    assert EEGClassifier("rule_neuron", features=features, sfreq=200).fit(x, y, groups).score(new, labels) < 0.7


def fitted(windows, rows, *options):
    recipe = Recipe.from_config(config_of("model=mlp", "features=clinical", "features.learnable=true", *options))
    return fit(recipe, recipe.inputs(windows), rows, FitCallback())


def filters(trained):
    return torch.cat([parameter.flatten() for parameter in trained.network.features.parameters()])


@pytest.mark.slow
def test_filters_see_neither_test_nor_validation_windows():
    windows = load_windows(config_of("data.subjects=6", "data.windows=4", "data.window_s=2"))
    rows = np.flatnonzero(windows.groups != windows.groups[0])
    first = fitted(windows, rows, "trainer.max_epochs=1")

    def with_spoiled(kept):
        x = np.where(np.isin(np.arange(len(windows.x)), kept)[:, None, None], windows.x, windows.x[::-1])
        return filters(fitted(replace(windows, x=x), rows, "trainer.max_epochs=1"))

    searched = np.setdiff1d(rows, first.validation_rows)
    assert len(searched) < len(rows)
    assert torch.equal(with_spoiled(searched), filters(first))
    assert not torch.equal(with_spoiled(searched[3:]), filters(first))


@pytest.mark.slow
def test_the_models_own_loss_moves_the_filters_only_where_that_is_asked_for():
    windows = load_windows(config_of("data.subjects=3", "data.windows=4", "data.window_s=2"))
    rows, quick = np.arange(len(windows.x)), ["trainer.max_epochs=1", "trainer.validation_share=0"]
    first = filters(fitted(windows, rows, *quick))
    assert torch.equal(first, filters(fitted(windows, rows, *quick, "trainer.lr=0.2")))
    moved = filters(fitted(windows, rows, *quick, "trainer.tune_filters=true")) != first
    assert moved[:10].any()
    assert moved[-2:].any()


@pytest.mark.slow
@pytest.mark.parametrize("learnable", [True, False])
def test_the_report_and_tensorboard_draw_learned_filters(learnable, cli, tmp_path):
    cli("train", *QUICK, f"features.learnable={learnable}", "audit=false", "hydra.run.dir=run")
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert ["as learned" in page, "before and after learning" in page] == [learnable] * 2
    images = EventAccumulator(str(tmp_path / "run" / "tensorboard" / "summary")).Reload().Tags()["images"]
    assert sorted(images) == ["confusion_matrix", *["filters/bands", "filters/wavelet"] * learnable]
    assert load_run(tmp_path / "run").explain() == (tmp_path / "run" / "rules.txt").read_text(encoding="utf-8")
    for kind in ["pt2", "onnx"] * learnable:
        cli("export", "run", "--format", kind, "--out", f"model.{kind}")
