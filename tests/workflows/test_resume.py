import json
import subprocess
import time

import pytest
import torch
from filelock import FileLock
from rich.progress import Progress
from support.making import QUICK
from support.processes import command

from glasswave.runs.monitor import Monitor
from glasswave.workflows import train
from glasswave.workflows.job import Job


class Killed(BaseException):
    pass


def results(folder):
    return [(folder / name).read_bytes() for name in ("predictions.csv", "rules.json", "metrics.json")]


@pytest.mark.parametrize(
    "options",
    [
        ["model=gmdh", "model.max_layers=3", "features=band_power"],
        ["model=ltfc", "model.rounds=3", "trainer.optimizer=gd"],
        ["model=rule_net", "model.max_rules=2", "model.swaps=1"],
        ["model=sradial", "trainer.optimizer=lm", "model.coherence=reject", "model.max_features=8"],
        ["model=rule_neuron", "features=dwt_stats", "features.learnable=true"],
        ["model=mlp", "features.learnable=true", "trainer.tune_filters=true"],
    ],
    ids=lambda options: options[0],
)
@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_run_stopped_after_every_other_epoch_ends_the_same(options, cli, tmp_path, monkeypatch):
    words = ["train", *QUICK, *options, "trainer.checkpoint_every_s=0"]
    epochs, after_epoch = [], Monitor.after_epoch

    def counted(self, stage, learner, scalars):
        after_epoch(self, stage, learner, scalars)
        epochs.append((self.name, stage, learner.progress.epoch))
        if self.folder.name == "stopped" and len(epochs) % 2:
            raise Killed

    monkeypatch.setattr(Monitor, "after_epoch", counted)
    cli(*words, "hydra.run.dir=whole")
    expected, stops = epochs.copy(), 0
    epochs.clear()
    while not (tmp_path / "stopped" / "metrics.json").exists():
        try:
            # Straight into the job: composing the config again each time would only be slow.
            train.run_job(
                Job.from_config(json.loads((tmp_path / "whole/run.json").read_text())["config"]),
                tmp_path / "stopped",
                Progress(disable=True),
            )
        except Killed:
            stops += 1
            for checkpoint in (tmp_path / "stopped" / "checkpoints").iterdir():
                assert "=" not in checkpoint.name
                assert torch.load(checkpoint, weights_only=True)["format_version"] == 1
    assert stops > 2
    assert epochs == expected
    assert results(tmp_path / "stopped") == results(tmp_path / "whole")


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_process_killed_outright_resumes(cli, tmp_path):
    words = ["train", *QUICK, "model=gmdh", "model.max_layers=3", "features=four_bands", "trainer.checkpoint_every_s=0"]
    process = subprocess.Popen(command(*words, "hydra.run.dir=killed"), cwd=tmp_path, stderr=subprocess.DEVNULL)
    while process.poll() is None and not (tmp_path / "killed/checkpoints/fold1-search.ckpt").exists():
        time.sleep(0.01)
    process.kill()
    process.wait()
    assert "did not finish" in cli("explain", "killed", status=2).err
    assert "Resuming" in cli(*words, "hydra.run.dir=killed").err
    cli(*words, "hydra.run.dir=whole")
    assert results(tmp_path / "killed") == results(tmp_path / "whole")


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_an_earlier_run_is_never_overwritten_in_silence(cli, tmp_path):
    words = ["train", *QUICK, "model=knn", "hydra.run.dir=run"]
    cli(*words)
    before = {path: path.read_bytes() for path in tmp_path.glob("run/*.*")}
    assert "already holds this run" in cli(*words).err
    assert "seed was 0" in cli(*words, "seed=1", status=2).err
    assert {path: path.read_bytes() for path in tmp_path.glob("run/*.*")} == before
    (tmp_path / "run" / "my notes.txt").write_text("mine")
    cli(*words, "seed=1", "overwrite=true")
    assert json.loads((tmp_path / "run/metrics.json").read_text())["seed"] == 1
    assert (tmp_path / "run" / "my notes.txt").exists()
    with FileLock(tmp_path / "run" / ".lock"):
        assert "Another training" in cli(*words, status=2).err
