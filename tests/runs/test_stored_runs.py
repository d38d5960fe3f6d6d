"""Runs that earlier releases wrote must open, whole. Never regenerate tests/runs/stored; add to it."""

import hashlib
import json
import shutil

import numpy as np
import pytest
import torch
from support import evaluator
from support.former_text import in_todays_words
from support.making import MODELS, QUICK, write_edf
from support.places import STORED

from glasswave.runs import export as exporting
from glasswave.runs.format import FORMAT_VERSION
from glasswave.runs.store import load_model

RUNS = sorted(path.parent for path in STORED.glob("*/*/model.json"))
every_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")


def expected(run):
    with np.load(run / "expected.npz") as stored:
        return torch.from_numpy(stored["x"]).float(), stored["probabilities"]


def test_every_model_has_a_run_in_todays_format():
    assert set(MODELS) <= {run.name for run in RUNS if run.parent.name == str(FORMAT_VERSION)}


@every_run
def test_opens_and_gives_the_same_answers(run, cli):
    model, (x, probabilities) = load_model(run), expected(run)
    np.testing.assert_allclose(model.network(x).detach(), probabilities, atol=1e-4)
    assert cli("explain", run).out == in_todays_words((run / "rules.txt").read_text(encoding="utf-8"))
    description = json.loads((run / "rules.json").read_text(encoding="utf-8"))
    if description["kind"] != "importance":
        np.testing.assert_allclose(
            evaluator.probabilities(description, model.network.values(x)), probabilities, atol=1e-4
        )


def test_compare_reads_them_all(cli, tmp_path):
    out = cli("compare", shutil.copytree(STORED, tmp_path / "all")).out
    assert out.count(" ok") == len(RUNS)


@every_run
@pytest.mark.slow
def test_explains_a_recording(run, cli, tmp_path):
    model, (x, probabilities) = load_model(run), expected(run)
    path = write_edf(tmp_path / "eeg.edf", np.concatenate(x.numpy(), 1), model.layout.sfreq, model.layout.channels)
    out = cli("explain", run, path, "--at", 2.5).out
    assert f"Window 2–4 s: {model.classes[probabilities[1].argmax()]}" in out
    assert ": measured " in out
    assert (tmp_path / "eeg_explained.png").read_bytes().startswith(b"\x89PNG")


def assert_exports(cli, run, kind, folder, x, probabilities):
    out = folder / "ü model" / f"model.{kind}"
    assert cli("export", run, "--format", kind, "--out", out).err == ""
    if kind == "onnx":
        import onnxruntime

        session = onnxruntime.InferenceSession(out)
        metadata = session.get_modelmeta().custom_metadata_map["metadata.json"]

        def exported(batch):
            return torch.from_numpy(session.run(None, {"x": batch.numpy()})[0])
    else:
        extra = {"metadata.json": ""}
        exported = (
            torch.export.load(out, extra_files=extra).module()
            if kind == "pt2"
            else torch.jit.load(out, _extra_files=extra)
        )
        metadata = extra["metadata.json"]
    assert json.loads(metadata)["window_samples"] == x.shape[2]
    for rows in ([0], list(range(len(x))) * 50):
        np.testing.assert_allclose(exported(x[rows]).detach(), probabilities[rows], atol=1e-3)


@pytest.fixture
def traced_once(monkeypatch):
    """Lets a test's pt2 and ONNX exports share the trace from which both are written."""
    trace, programs = exporting._traced, []

    def traced(model):
        if not programs:
            programs.append(trace(model))
        return programs[0]

    monkeypatch.setattr(exporting, "_traced", traced)


@every_run
@pytest.mark.slow
def test_exports_at_any_batch_size(run, cli, tmp_path, traced_once):
    # Every model is traced for ONNX, and pt2 only stores that trace, so the default model stands for the others.
    # The stored card's features include those of the stored rule_net, whose own part is traced in the next test.
    traced_kinds = {"scorecard": ["pt2", "onnx"], "rule_net": []}.get(run.name, ["onnx"])
    for kind in ["torchscript", *traced_kinds]:
        assert_exports(cli, run, kind, tmp_path, *expected(run))


@pytest.mark.slow
def test_a_rule_net_exports_to_onnx_at_any_batch_size(cli, tmp_path, no_report):
    cli("train", *QUICK, "model=rule_net", "features=four_bands", "audit=false", "hydra.run.dir=run")
    model = load_model(tmp_path / "run")
    assert model.describe()["rules"]
    x = exporting.probe_windows(model.layout, 6)
    assert_exports(cli, "run", "onnx", tmp_path, x, model.network(x).detach().numpy())


def test_an_export_that_differs_is_not_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(exporting.WRITERS, "pt2", lambda model, path, metadata: lambda x: model.network(x).flip(1))
    assert (
        "differs from the model" in cli("export", STORED / "1/mlp", "--format", "pt2", "--out", "m.pt2", status=2).err
    )
    assert not list(tmp_path.iterdir())


def edited(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | changes), encoding="utf-8")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run: edited(run / "model.json", format_version=FORMAT_VERSION + 1), "newer format"),
        (lambda run: edited(run / "model.json", classes=["a"] * 5), "model.json is damaged"),
        (lambda run: (run / "model.json").write_text("{"), "model.json is damaged"),
        (lambda run: (run / "model.ckpt").write_bytes((run / "model.ckpt").read_bytes()[:-9]), "checksum"),
        (lambda run: (run / "model.ckpt").unlink(), "model.ckpt is missing"),
        (shutil.rmtree, "is no run"),
    ],
)
def test_damaged_runs_get_a_clear_message(spoil, message, cli, stored_run):
    spoil(run := stored_run("gmdh"))
    assert message in cli("explain", run, status=2).err


def test_loading_runs_no_code_from_the_run(cli, stored_run, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    run = stored_run("mlp")
    stored = json.loads((run / "model.json").read_text(encoding="utf-8"))
    edited(run / "model.json", model=stored["model"] | {"_target_": "builtins.print"})
    assert "importance" in cli("explain", run).out
    torch.save({"state_dict": Trap()}, run / "model.ckpt")
    edited(run / "model.json", sha256=hashlib.sha256((run / "model.ckpt").read_bytes()).hexdigest())
    assert "pickled code" in cli("explain", run, status=2).err
    assert not (tmp_path / "sprung").exists()
