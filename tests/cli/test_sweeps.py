import json
import os
import subprocess

import pandas as pd
import pytest
import yaml
from support.making import QUICK
from support.processes import command


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def sweep(folder, *words):
    environment = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
    words = command("train", "-m", *QUICK, *words, f"hydra.sweep.dir={folder}")
    return subprocess.run(words, cwd=folder.parent, env=environment, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_failing_job_does_not_stop_the_sweep(cli, tmp_path):
    words = ["train", "model=knn", *QUICK, "-m", "model.max_k=0,3", "seed=0,1", "hydra.sweep.dir=my sweep, 1"]
    assert "2 of the jobs failed" in cli(*words, status=1).err
    folder = tmp_path / "my sweep, 1"
    assert "model.max_k=0 is not valid" in (folder / "0/error.txt").read_text()
    assert pd.read_csv(folder / "2/predictions.csv").fold.equals(pd.read_csv(folder / "3/predictions.csv").fold)
    out = cli("compare", folder).out
    table = pd.read_csv(folder / "compare.csv")
    scores = sorted(
        (read(folder / f"{job}/metrics.json")["window"]["balanced_accuracy"] for job in (2, 3)), reverse=True
    )
    assert table.balanced_accuracy[:2].tolist() == pytest.approx(scores)
    assert set(table.settings[:2]) == {"seed=0", "seed=1"}
    assert table.status[2:].str.startswith("failed: model.max_k=0").all()
    assert "failed" in out
    assert (folder / "compare.png").read_bytes().startswith(b"\x89PNG")
    assert "already holds this run" in cli(*words, status=1).err
    (folder / "2/metrics.json").write_text("{")
    assert "unreadable" in cli("compare", folder).out
    assert "no runs" in cli("compare", folder / "2/tensorboard", status=2).err


@pytest.mark.parametrize(
    "launcher",
    [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]],
    ids=["joblib", "submitit"],
)
@pytest.mark.slow
def test_parallel_launchers(launcher, tmp_path):
    done = sweep(tmp_path / "sweep", *launcher, "model=knn", "features=four_bands", "audit=false", "model.max_k=0,3")
    assert done.returncode == 1, done.stderr
    assert "not valid" in (tmp_path / "sweep/0/error.txt").read_text()
    assert read(tmp_path / "sweep/1/metrics.json")["model"] == "knn"
    assert (tmp_path / "sweep/tensorboard/model.max_k=3/summary").samefile(tmp_path / "sweep/1/tensorboard/summary")
    assert read(tmp_path / "sweep/1/run.json")["threads"] <= max(1, os.cpu_count() // 2)


@pytest.mark.slow
def test_optuna_maximises_the_validation_score_and_survives_failures(cli, tmp_path):
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=3", "hydra.sweeper.sampler.seed=0"]
    cli("train", "-m", *QUICK, *search, "model=knn", "model.max_k=choice(0,3)", "hydra.sweep.dir=sweep", status=1)
    metrics = read(next(tmp_path.glob("sweep/*/metrics.json")))
    best = yaml.safe_load((tmp_path / "sweep/optimization_results.yaml").read_text())
    assert (tmp_path / "sweep/tensorboard/model.max_k=3/summary").is_dir()
    assert best["best_params"] == {"model.max_k": 3}
    assert best["best_value"] == metrics["validation"]["balanced_accuracy"] != metrics["window"]["balanced_accuracy"]
