"""A missing exporter or a failing output never costs a run."""

import json
import re
import shutil
from pathlib import Path

import pytest
import torch
from support.making import QUICK, noise, write_edf
from support.places import STORED

from glasswave import load_run
from glasswave.runs.store import load_model
from glasswave.workflows import folds

TRAIN = ["train", *QUICK, "model=knn", "features=four_bands"]
OUTPUTS = {"rules.json", "rules.txt", "model.pt", "report.html", "tensorboard/summary"}


@pytest.fixture
def without_torchscript(monkeypatch):
    """torch.jit as 2.16 has it."""
    for name in ("script", "save", "load", "trace", "trace_module", "script_method", "freeze", "interface"):
        monkeypatch.delattr(torch.jit, name)


def fail(*arguments, **options):
    raise RuntimeError("out of ink\nand more")


def without_pictures(page):
    """Curves that are drawn from predictions.csv differ by its rounding."""
    return re.sub(r"data:image/[^\"]*", "", Path(page).read_text(encoding="utf-8"))


def written_at(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("[!.]*") if path.is_file()}


@pytest.mark.slow
def test_without_torchscript_a_run_gets_a_pt2(cli, without_torchscript):
    printed = cli(*TRAIN, "hydra.run.dir=run")
    assert [line for line in printed.err.splitlines() if "TorchScript" in line and "model.pt2" in line]
    assert not Path("run/model.pt").exists()
    extra = {"metadata.json": ""}
    exported = torch.export.load("run/model.pt2", extra_files=extra).module()
    model = load_model(Path("run"))
    assert json.loads(extra["metadata.json"])["classes"] == model.classes
    x = torch.from_numpy(noise(6, 256)).float()[None]
    torch.testing.assert_close(exported(x), model.network(x), atol=2e-3, rtol=0)
    assert "already holds this run, finished" in cli(*TRAIN, "hydra.run.dir=run").err


@pytest.mark.parametrize("flags", [[], ["--continuous"]])
def test_without_torchscript_export_names_the_torch_that_has_it(cli, without_torchscript, flags):
    error = cli("export", STORED / "1" / "gmdh", *flags, "--out", "a.pt", status=2).err
    assert "needs torch 2.15 or older" in error
    assert "--format pt2" in error
    assert not list(Path().iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("broken", "lost"),
    [
        ("torch.jit.save", {"model.pt"}),
        ("jinja2.Template.render", {"report.html"}),
        ("matplotlib.figure.Figure.draw", {"report.html", "tensorboard/summary"}),
    ],
)
def test_a_failed_output_is_named_and_written_by_the_next_try(cli, monkeypatch, broken, lost):
    with monkeypatch.context() as patch:
        patch.setattr(broken, fail)
        printed = cli(*TRAIN, "hydra.run.dir=run", status=1)
    assert "balanced accuracy" in printed.out
    assert {name for name in OUTPUTS if f"run/{name} could not be written" in printed.err} == lost
    assert "(RuntimeError: out of ink)" in printed.err
    assert {name for name in OUTPUTS if not Path("run", name).exists()} == lost
    assert load_run("run").metrics["model"] == "knn"

    before = written_at("run")
    with monkeypatch.context() as patch:
        patch.setattr(folds, "fit", fail)
        assert "only what is missing" in cli(*TRAIN, "hydra.run.dir=run").err
    assert all(Path("run", name).exists() for name in OUTPUTS)
    assert before.items() <= written_at("run").items()
    cli(*TRAIN, "hydra.run.dir=whole")
    assert without_pictures("run/report.html") == without_pictures("whole/report.html")


@pytest.mark.slow
def test_a_sweep_ranks_a_job_whose_export_failed(cli, monkeypatch):
    words = [*TRAIN, "-m", "seed=0", "hydra.sweep.dir=sweep"]
    with monkeypatch.context() as patch:
        patch.setattr("torch.jit.save", fail)
        printed = cli(*words, status=1)
    assert "job 0: balanced accuracy" in printed.out
    assert "model.pt could not be written" in Path("sweep/0/error.txt").read_text()
    with monkeypatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.draw", fail)
        assert "compare.png could not be written" in cli("compare", "sweep", status=1).err
    assert Path("sweep/compare.csv").read_text().splitlines()[1].startswith("1,0,knn")
    cli(*words)
    assert Path("sweep/0/model.pt").exists()
    assert not Path("sweep/0/error.txt").exists()


def test_evaluate_and_explain_keep_their_results_when_a_plot_fails(cli, monkeypatch):
    run = shutil.copytree(STORED / "1" / "gmdh", "run")
    monkeypatch.setattr("matplotlib.figure.Figure.draw", fail)
    printed = cli("evaluate", run, "--out", "scored", "data=simulated", "data.subjects=2", "data.windows=2", status=1)
    assert "report.html could not be written" in printed.err
    assert "balanced accuracy" in printed.out
    assert {path.name for path in Path("scored").iterdir()} == {"metrics.json", "predictions.csv"}
    recording = write_edf(Path("a.edf"), noise(6, 1024), 128, ["F3", "F4", "C3", "C4", "O1", "O2"])
    printed = cli("explain", run, recording, status=2)
    assert "a_explained.png could not be written" in printed.err
    assert "Window " in printed.out
