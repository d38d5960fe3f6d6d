import pytest
import yaml
from support.making import config_of, rhythms

from glasswave import EEGClassifier, GlasswaveError
from glasswave.config import DEFAULT_MODEL, packaged

RULE_NET_KEYS = ["max_rules", "max_conditions", "swaps", "min_gain", "condition_gain", "softness", "jitter", "l2"]


def chosen(cli, *words):
    return yaml.safe_load(cli("train", *words, "--cfg", "job").out)


def test_the_default_takes_every_key_that_the_former_one_did():
    assert config_of()["model"]["name"] == DEFAULT_MODEL == "scorecard"
    assert packaged("features", "clinical").keys() <= config_of()["features"].keys()


@pytest.mark.parametrize("key", RULE_NET_KEYS)
@pytest.mark.slow
def test_a_key_of_rule_net_still_means_rule_net(key, cli):
    assert chosen(cli, f"model.{key}=2") == config_of("model=rule_net", f"model.{key}=2")


@pytest.mark.parametrize(
    ("words", "model"),
    [
        (["features.mains=[50]", "trainer.lr=0.1"], "scorecard"),
        (["model.max_lines=3"], "scorecard"),
        (["++model.max_rules=3"], "rule_net"),
        (["model.max_rules=3", "model=rule_neuron"], "rule_neuron"),
        (["experiment=wars_vote", "model.max_rules=3"], "rough_rules"),
        (["experiment=mine"], "rule_net"),
        (["experiment=searched"], "rule_net"),
        (["experiment=commented"], "scorecard"),
    ],
)
@pytest.mark.slow
def test_which_model_a_command_gets(words, model, cli, tmp_path):
    (tmp_path / "own/experiment").mkdir(parents=True)
    files = {
        "mine": "model:\n  jitter: 0.1\nseed: 1",
        "searched": "hydra:\n  sweeper:\n    params:\n      model.l2: 0.1,0.2",
        "commented": "model:\n  max_lines: 3  # not max_rules",
    }
    for name, text in files.items():
        (tmp_path / f"own/experiment/{name}.yaml").write_text(f"# @package _global_\n{text}")
    assert chosen(cli, "--config-dir", tmp_path / "own", *words)["model"]["name"] == model


def test_a_named_card_refuses_the_key(cli):
    assert "no option model.max_rules" in cli("train", "model=scorecard", "model.max_rules=3", status=2).err


@pytest.mark.slow
def test_the_estimator_chooses_alike():
    x, y, _ = rhythms(2)
    assert "card" in EEGClassifier(sfreq=128).fit(x, y).describe()
    options = {"model.max_rules": 2, "trainer.max_epochs": 1}
    unnamed, named = (EEGClassifier(*name, sfreq=128, options=options).fit(x, y) for name in ([], ["rule_net"]))
    assert unnamed.describe() == named.describe()
    with pytest.raises(GlasswaveError, match=r"no option model\.max_rules"):
        EEGClassifier("scorecard", sfreq=128, options=options).fit(x, y)
