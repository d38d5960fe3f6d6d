import csv
import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import balanced_accuracy_score
from support import evaluator
from support.making import QUICK, config_of, rhythms, write_edf
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from glasswave.config import choices, composed
from glasswave.data.loading import load_windows


def test_outputs_of_a_run(cli, tmp_path):
    printed = cli("train", *QUICK, "model=rule_neuron", "features=dwt_stats", "hydra.run.dir=run")
    run = tmp_path / "run"
    assert printed.err.splitlines() == ["note: This EEG is simulated. Its scores say nothing about real recordings."]
    condition = r"(max|min|mean|std) of [AD]\d \([\d.]+–[\d.]+ Hz\) on \w+ [>≤] -?[\d.]+ µV"
    assert re.search(rf"^IF {condition}( AND {condition})* THEN \w+ \(support \d+, weight [\d.]+\)$", printed.out, re.M)
    metrics, rules = (json.loads((run / name).read_text(encoding="utf-8")) for name in ("metrics.json", "rules.json"))
    table = pd.read_csv(run / "predictions.csv")
    assert list(table) == [
        "recording",
        "group",
        "start_s",
        "fold",
        "label",
        "predicted",
        "p_awake",
        "p_drowsy",
        "p_seizure",
    ]
    assert table.groupby("group").fold.nunique().max() == 1
    assert metrics["window"]["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(table.label, table.predicted)
    )
    means = table.groupby(["recording", "label"])[list(table)[6:]].mean()
    assert metrics["recording"]["accuracy"] == np.mean(means.idxmax(axis=1) == "p_" + means.index.get_level_values(1))
    assert (metrics["size"]["rules"], metrics["format_version"]) == (len(rules["rules"]), 1)

    extra, x = {"metadata.json": ""}, torch.from_numpy(load_windows(config_of(*QUICK)).x)
    model = torch.jit.load(run / "model.pt", _extra_files=extra)
    assert (
        json.loads(extra["metadata.json"]).items()
        >= {"sfreq": 128, "window_samples": 256, "classes": rules["classes"]}.items()
    )
    np.testing.assert_allclose(evaluator.probabilities(rules, model.features(x)), model(x).detach(), atol=1e-4)

    summary, curves = (
        EventAccumulator(str(run / "tensorboard" / name)).Reload() for name in ("summary", "fold0-search")
    )
    assert summary.Scalars("window/accuracy")[0].value == pytest.approx(metrics["window"]["accuracy"])
    assert summary.Tags()["images"] == ["confusion_matrix"]
    assert b"THEN" in summary.Tensors("rules/text_summary")[0].tensor_proto.string_val[0]
    assert b"model.max_rules" in summary.PluginTagToContent("hparams")["_hparams_/session_start_info"]
    assert len(curves.Scalars("loss/validation")) == len(curves.Scalars("loss/train")) == 2


@pytest.mark.parametrize("protocol", ["shuffled_windows", "shared_copies", "unsplit"])
@pytest.mark.slow
def test_leaky_protocols_are_marked(protocol, cli, tmp_path):
    out = cli("train", *QUICK, "model=knn", f"protocol.name={protocol}", "augment.copies=2", "hydra.run.dir=run").out
    metrics = json.loads((tmp_path / "run/metrics.json").read_text(encoding="utf-8"))
    assert metrics["protocol"]["leaky"]
    assert metrics["protocol"]["warning"] in out
    assert metrics["protocol"]["warning"] in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    table = pd.read_csv(tmp_path / "run/predictions.csv")
    assert table.groupby("recording").fold.nunique().max() == (1 if protocol == "unsplit" else 2)
    assert len(table) == (144 if protocol == "shared_copies" else 48)


@pytest.mark.parametrize("setting", ["protocol.name=shared_copies", "features.learnable=true"])
@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_crops_that_cannot_be_used_get_a_note(setting, cli):
    done = cli("train", *QUICK, "model=knn", setting, "augment.copies=1", "augment.crop=0.5", "hydra.run.dir=run")
    assert f"augment.crop is not used with {setting}" in done.err


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.sources = set(), []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.names.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href") and value[:1] != "#"]


@pytest.mark.parametrize("model", ["gmdh", "sradial", "ofdt", "rule_net", "mlp"])
@pytest.mark.slow
def test_users_text_stays_text(model, cli, tmp_path):
    labels, (x, y, _) = ["=1+1", "<script>$x^$[/b]脳"], rhythms(2, each=4, samples=1024)
    rows = [
        (write_edf(tmp_path / "a b, c=é" / f"@{n}.edf", x[n], 128, ["C3", "<i>x"]).name, labels[k], f"-s{n}")
        for n, k in enumerate(y)
    ]
    with (tmp_path / "a b, c=é/list.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("path", "label", "subject"), *rows])
    words = ["data=manifest", "data.path=a b, c=é/list.csv", "data.window_s=1", *QUICK[3:], "hydra.run.dir=it's, a=ЭЭГ"]
    assert labels[1] in cli("train", f"model={model}", *words).out
    table = pd.read_csv(tmp_path / "it's, a=ЭЭГ/predictions.csv")
    assert (table.recording[0], table.group[0], table.label[0]) == ("'@0.edf", "'-s0", "'=1+1")
    page = Tags((tmp_path / "it's, a=ЭЭГ/report.html").read_text(encoding="utf-8"))
    assert not page.names & {"script", "i", "link"}
    assert len(page.sources) >= 3
    assert all(source.startswith("data:image/") for source in page.sources)
    if model == "gmdh":
        curves = EventAccumulator(str(tmp_path / "it's, a=ЭЭГ/tensorboard/final-refit")).Reload()
        assert [point.step for point in curves.Scalars("criterion/output1")][:2] == [1, 2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["model=forest"], "There is no model=forest. Choose from: gmdh"),
        (["model.colour=red"], "There is no option model.colour"),
        (["+trainer.colour=red"], "There is no option trainer.colour"),
        (["model.max_rules=0"], "model.max_rules=0 is not valid"),
        (["trainer.lr=fast"], "trainer.lr='fast' is not valid"),
        (["seed=0,1"], "Add -m"),
        (["gmdh"], "key=value"),
        (["features.wavelet=мой"], "\"features.wavelet='мой'\""),
        (["features.wavelet=morl"], "no discrete wavelet"),
        (["data=folder"], "needs data.path"),
        (["data=manifest", "data.path=nowhere.csv"], "nowhere.csv does not exist"),
        (["data=bonn", "data.path=nowhere"], "data.path=nowhere is no folder"),
        (["data.subjects=1"], "single subject"),
        (["preprocess.notch=70"], "below 64 Hz"),
    ],
)
def test_a_mistake_gets_one_plain_message(words, message, cli, tmp_path):
    errors = [line for line in cli("train", *words, status=2).err.splitlines() if not line.startswith("note: ")]
    assert len(errors) == 1
    assert message in errors[0]
    assert not list(tmp_path.glob("runs/*"))


@pytest.mark.parametrize("model", choices("model"))
@pytest.mark.slow
def test_the_estimator_composes_what_hydra_does(model):
    for features in (None, "welch"):
        ours = composed(model, features, {})
        assert ours.items() <= config_of(f"model={model}", *([f"features={features}"] if features else [])).items()


@pytest.mark.parametrize(
    ("words", "heavy"),
    [(["--help"], "numpy"), (["train", "--help"], "torch"), (["predict", "a", "b"], "pytorch_lightning")],
)
@pytest.mark.slow
def test_commands_import_only_what_they_need(words, heavy):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "glasswave", *words], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "glasswave.cli.main" in imported
    assert heavy not in imported
