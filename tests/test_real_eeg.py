"""The accuracy that each model must keep on real EEG, with its defaults. scripts/benchmarks has the full tables."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
import torch

from glasswave import load_run

# On one worker, each dataset is converted once, and its features are extracted once.
pytestmark = pytest.mark.xdist_group("real_eeg")


def trained(cli, folder, *words):
    cli("train", *words, "audit=false", "hydra.run.dir=run")
    return json.loads((folder / "run/metrics.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("model", "task", "accuracy", "rules"),
    [
        ("rule_neuron", "A-E", 0.98, 20),
        ("rule_neuron", "ABCD-E", 0.975, 20),
        ("rule_neuron", "AB-CD-E", 0.96, 20),
        ("rough_rules", "A-E", 0.98, 200),
        *((model, "A-E", 0.98, 0) for model in ("mlp", "rbf", "ltfc", "knn")),
        ("gmdh", "AB-CD-E", 0.93, 24),
        ("sradial", "ABCD-E", 0.97, 12),
        ("sradial", "AB-CD-E", 0.96, 12),
        ("ofdt", "AB-CDE", 0.97, 40),
        ("ofdt", "A-B-C-D-E", 0.78, 100),
        ("rule_net", "AB-CD-E", 0.97, 20),
        ("scorecard", "AB-CD-E", 0.96, 48),
        ("scorecard", "A-E", 0.98, 12),
    ],
)
@pytest.mark.usefixtures("no_report")
def test_bonn(model, task, accuracy, rules, cli, real_data, tmp_path):
    metrics = trained(
        cli, tmp_path, "data=bonn", f"data.path={real_data / 'bonn'}", f"data.task={task}", f"model={model}"
    )
    assert metrics["recording"]["accuracy"] >= accuracy
    assert metrics["size"]["rules"] <= rules


@pytest.mark.parametrize(("task", "window_s", "least"), [("msu", 4, 0.82), ("artifacts", 1, 0.84), ("motor", 4, 0.79)])
@pytest.mark.usefixtures("no_report")
def test_the_default_card_by_subject(task, window_s, least, cli, converted, tmp_path):
    metrics = trained(cli, tmp_path, "data=manifest", f"data.path={converted(task)}", f"data.window_s={window_s}")
    table = pd.read_csv(tmp_path / "run/predictions.csv")
    confidence = table.filter(regex="^p_").max(axis=1).groupby(table.label).mean().mean()
    assert metrics["size"]["lines"] <= 12
    assert metrics["window"]["balanced_accuracy"] >= least
    assert abs(confidence - metrics["window"]["balanced_accuracy"]) < 0.05


@pytest.mark.usefixtures("no_report")
def test_the_default_card_finds_the_flicker_frequencies(cli, real_data, tmp_path):
    data = ["data=manifest", f"data.path={real_data / 'ssvep' / 'manifest.csv'}", "data.tmin=2", "data.window_s=3"]
    metrics = trained(cli, tmp_path, *data, "protocol.folds=2")
    assert metrics["window"]["balanced_accuracy"] >= 0.7
    card = load_run(tmp_path / "run").explain()
    assert all(f"flicker following at {hz} Hz" in card for hz in (13, 17, 21))


@pytest.mark.usefixtures("no_report")
def test_the_rule_neuron_by_subject(cli, converted, tmp_path):
    metrics = trained(cli, tmp_path, "data=manifest", f"data.path={converted('msu')}", "model=rule_neuron")
    assert metrics["window"]["balanced_accuracy"] >= 0.76
    assert metrics["size"]["rules"] <= 20


@pytest.mark.usefixtures("no_report")
def test_fuzzy_rules_by_subject(cli, converted, tmp_path):
    metrics = trained(cli, tmp_path, "data=manifest", f"data.path={converted('msu')}", "model=sradial")
    assert metrics["window"]["balanced_accuracy"] >= 0.74
    assert metrics["window"]["printed_agreement"] >= 0.84
    assert metrics["size"]["rules"] <= 12


@pytest.mark.usefixtures("no_report")
def test_artifacts_by_subject(cli, converted, tmp_path):
    metrics = trained(
        cli, tmp_path, "data=manifest", f"data.path={converted('artifacts')}", "data.window_s=1", "model=gmdh"
    )
    assert metrics["window"]["count"] == 1497
    assert metrics["window"]["balanced_accuracy"] >= 0.86
    assert metrics["size"]["rules"] <= 15


def test_msu_from_manifest_to_prediction(cli, converted, tmp_path):
    manifest = converted("msu")
    metrics = trained(cli, tmp_path, "data=manifest", f"data.path={manifest}", "model=mlp", "features=band_power")
    assert (metrics["protocol"]["grouped_by"], metrics["data"]["groups"]) == ("subject", 83)
    assert metrics["recording"]["balanced_accuracy"] > 0.65
    out = cli("predict", "run", path := manifest.with_name("S10W1_raw.fif"), "--out", "out.csv").out
    windows = mne.io.read_raw(path, verbose="error").get_data(units="uV").reshape(16, 15, 512).swapaxes(0, 1)
    expected = torch.jit.load(tmp_path / "run/model.pt")(torch.tensor(windows).float()).detach().numpy()
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv")[["p_healthy", "p_schizophrenia"]], expected, atol=1e-4)
    assert f": {metrics['data']['classes'][expected.mean(0).argmax()]} (mean" in out
