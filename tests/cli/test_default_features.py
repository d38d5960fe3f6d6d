"""A key of a model's former default feature set still means that set."""

import json

import pytest
import yaml
from support.making import QUICK, config_of, rhythms

from glasswave import EEGClassifier, GlasswaveError
from glasswave.compat.defaults import implied_choices
from glasswave.config import composed


@pytest.mark.parametrize(
    ("words", "features"),
    [
        ("model=rule_neuron features.wavelet=db2", "clinical_plus"),
        ("model=rule_neuron features.level=4", "dwt_stats"),
        ("++features.mode=zero model=rule_neuron", "dwt_stats"),
        ("model=rule_neuron augment.copies=1 augment.crop=0.8", "dwt_stats"),
        ("model=rule_neuron augment.copies=1", "clinical_plus"),
        ("model=sradial features.high_hz=40", "welch"),
        ("model=ofdt features.high_hz=40", "welch_pca"),
        ("model=rule_neuron features=dwt_coeffs features.level=4", "dwt_coeffs"),
        ("experiment=wars_rules_neuron features.level=4", "dwt_coeffs"),
        ("experiment=block", "dwt_stats"),
        ("experiment=includes", "dwt_stats"),
        ("model=rule_neuron experiment=searched", "dwt_stats"),
    ],
)
@pytest.mark.slow
def test_which_set_a_command_gets(words, features, cli, tmp_path):
    (tmp_path / "own/experiment").mkdir(parents=True)
    files = {
        "block": "defaults:\n  - override /model: rule_neuron\nfeatures:\n  level: 3",
        "includes": "defaults:\n  - block",
        "searched": "hydra:\n  sweeper:\n    params:\n      features.level: 3,4",
    }
    for name, text in files.items():
        (tmp_path / f"own/experiment/{name}.yaml").write_text(f"# @package _global_\n{text}")
    printed = cli("train", "--config-dir", tmp_path / "own", *words.split(), "--cfg", "job").out
    assert yaml.safe_load(printed)["features"]["name"] == features


@pytest.mark.parametrize(
    ("model", "column", "features"),
    [
        ("rule_neuron", "max of D4", "dwt_stats"),
        ("rule_neuron", "power of theta", "clinical_plus"),
        ("sradial", "power at 10 Hz", "welch"),
    ],
)
def test_a_selected_column_of_the_former_set_means_that_set(model, column, features, cli):
    printed = cli("train", f"model={model}", f"features.select=['{column}']", "--cfg", "job").out
    assert yaml.safe_load(printed)["features"]["name"] == features
    assert implied_choices(model, None, {"features.select": [column]}) == (model, features)


def test_a_named_set_refuses_the_key(cli):
    words = ["model=rule_neuron", "features=clinical", "features.level=4"]
    assert "no option features.level" in cli("train", *words, status=2).err
    with pytest.raises(GlasswaveError, match=r"no option features\.level"):
        composed("rule_neuron", "clinical", {"features.level": 4})


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_each_job_of_a_sweep_gets_its_own_models_set(cli, tmp_path):
    cli("train", "-m", *QUICK, "model=sradial,ofdt", "features.high_hz=choice(20)", "hydra.sweep.dir=sweep")
    runs = [json.loads((tmp_path / f"sweep/{job}/run.json").read_text(encoding="utf-8")) for job in (0, 1)]
    sections = [run["config"]["features"] for run in runs]
    assert [(section["name"], section["high_hz"]) for section in sections] == [("welch", 20), ("welch_pca", 20)]


def test_the_estimator_chooses_alike():
    assert (
        composed(*implied_choices("sradial", None, {"features.nperseg": 64}), {"features.nperseg": 64})["features"]
        == config_of("features=welch", "features.nperseg=64")["features"]
    )
    x, y, _ = rhythms(2)
    options = {"features.level": 3, "trainer.max_epochs": 1}
    unnamed, named = (
        EEGClassifier("rule_neuron", features=name, sfreq=128, options=options).fit(x, y)
        for name in (None, "dwt_stats")
    )
    assert unnamed.describe() == named.describe()


@pytest.mark.parametrize("features", ["clinical_plus", "dwt_coeffs"])
def test_features_of_whole_windows_refuse_crops_by_name(features):
    clf = EEGClassifier(features=features, sfreq=128, options={"augment.copies": 1, "augment.crop": 0.8})
    with pytest.raises(GlasswaveError, match=r"Set augment\.crop=1"):
        clf.fit(*rhythms(2))
