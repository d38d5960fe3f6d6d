import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
import yaml
from support.making import QUICK

from glasswave.cli.hydra_support import search

SEARCH = ["train", "-m", "hydra/sweeper=optuna", "hydra.sweeper.n_jobs=1", "hydra.sweeper.n_trials=1"]
STORED = [*SEARCH, "hydra.sweeper.storage=sqlite:///study.db", "hydra.sweep.dir=my search", "model=knn", *QUICK]


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_search_goes_on_from_its_storage(cli, tmp_path):
    for _ in range(2):
        cli(*STORED, "audit=false", "seed=range(0,100000)")
    with closing(sqlite3.connect(tmp_path / "study.db")) as storage:
        trials = storage.execute("select study_id, number, state from trials").fetchall()
        values = [value for (value,) in storage.execute("select value from trial_values order by trial_id")]
    assert trials == [(1, 0, "COMPLETE"), (1, 1, "COMPLETE")]
    folder = tmp_path / "my search"
    runs = [json.loads((folder / job / "metrics.json").read_text(encoding="utf-8")) for job in ("0", "2-0")]
    assert [run["validation"]["balanced_accuracy"] for run in runs] == values
    assert yaml.safe_load((folder / "optimization_results.yaml").read_bytes())["best_value"] == max(values)
    cli("compare", folder)
    assert set(pd.read_csv(folder / "compare.csv").run) == {"0", "2-0"}


def test_each_start_gets_folders_of_its_own(tmp_path):
    for name in ("0", "11", "2-0", "9-1", "10-0", "notes"):
        (tmp_path / name).mkdir()
    words = ["hydra/sweeper=optuna", f"hydra.sweep.dir='{tmp_path}'"]
    assert search.search_defaults(words) == ["hydra.sweeper.direction=maximize"]
    stored = search.search_defaults([*words, "hydra.sweeper.storage=sqlite:///study.db"])
    assert stored[-1] == "hydra.sweep.subdir='11-${hydra.job.num}'"


def test_a_later_sqlalchemy_is_refused_before_it_spoils_the_storage(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "version", {"SQLAlchemy": "2.0.1", "optuna": "2.10.1"}.get)
    assert "sqlalchemy<2" in cli(*STORED, "seed=range(0,9)", status=2).err
    assert not list(tmp_path.iterdir())
