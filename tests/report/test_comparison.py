"""`compare` on runs that differ in their seeds. The runs are stored ones, with other predictions."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.places import STORED

GROUPS = 6
WINDOWS = 400


@pytest.fixture
def add_run(tmp_path, monkeypatch):
    """Writes the next run of a sweep, and returns its accuracy in each group."""
    monkeypatch.setattr("glasswave.cli.compare.write_each", lambda plots: [])
    rng = np.random.default_rng(0)

    def add(model, accuracy, settings=(), digest="a", **further_metrics):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        record = json.loads((STORED / "1" / model / "run.json").read_bytes()) | {"data_digest": digest}
        metrics = json.loads((STORED / "1" / model / "metrics.json").read_bytes()) | further_metrics
        for key, value in dict(settings).items():
            section, _, name = key.rpartition(".")
            (record["config"][section] if section else record["config"])[name] = value
        metrics["protocol"]["seed"] = record["config"]["protocol"]["seed"]
        correct = rng.random((GROUPS, WINDOWS)) < accuracy + rng.uniform(-0.1, 0.1, (GROUPS, 1))
        metrics["window"]["balanced_accuracy"] = correct.mean()
        rows = np.arange(correct.size)
        table = pd.DataFrame({"recording": rows // WINDOWS, "group": rows // WINDOWS, "start_s": rows})
        table = table.assign(label=rows % 2, predicted=np.where(correct.ravel(), rows % 2, 1 - rows % 2))
        table.to_csv(folder / "predictions.csv")
        (folder / "run.json").write_text(json.dumps(record))
        (folder / "metrics.json").write_text(json.dumps(metrics))
        return correct.mean(1)

    return add


def means(folder):
    return pd.read_csv(folder / "compare_means.csv", dtype={"run": str}, index_col="run")


def test_seeds_are_averaged_and_are_no_further_subjects(cli, add_run, tmp_path):
    seeds = [{"seed": seed, "protocol.seed": seed} for seed in range(3)]
    cards = [add_run("scorecard", 0.8, settings) for settings in seeds]
    # The best single run is not among the best on average.
    others = [add_run("gmdh", score, settings) for score, settings in zip((0.89, 0.6, 0.6), seeds, strict=True)]
    printed = cli("compare", tmp_path)
    assert "not strictly comparable" not in printed.err
    best, second = (means(tmp_path).loc[name] for name in ("0, 1, 2", "3, 4, 5"))
    assert (best["rank"], best.seeds, best.lines, best.pairing) == (1, 3, 12, "best")
    assert second.balanced_accuracy == pytest.approx(np.mean(others))
    assert second.sd == pytest.approx(np.mean(others, 1).std(ddof=1))
    assert second.difference == pytest.approx(np.mean(others) - np.mean(cards))
    expected = stats.ttest_rel(np.mean(others, 0), np.mean(cards, 0)).confidence_interval()
    assert (second.difference_low, second.difference_high) == pytest.approx(expected, abs=1e-4)
    assert "12 lines" in printed.out
    assert "seed=" not in printed.out

    singles = pd.read_csv(tmp_path / "compare.csv")
    assert (len(singles), singles.run[0]) == (6, 3)
    assert " ".join(singles) == (
        "rank run model features settings balanced_accuracy low high accuracy recording_balanced_accuracy validation "
        "rules conditions parameters seconds status difference difference_low difference_high pairing"
    )
    assert cli("compare", tmp_path, "--each-run").out.count("protocol.seed=") == 6


def test_only_seeds_are_averaged(cli, add_run, tmp_path):
    add_run("gmdh", 0.7, {"seed": 0})
    add_run("gmdh", 0.7, {"seed": 1, "trainer.devices": [1]})
    add_run("gmdh", 0.7, {"seed": 1})
    add_run("gmdh", 0.7, {"seed": 2, "trainer.lr": 0.3})
    add_run("gmdh", 0.7, {"seed": 3}, digest="b")
    add_run("gmdh", 0.7, {"seed": 4})
    (tmp_path / "5/metrics.json").unlink()
    assert "not strictly comparable" in cli("compare", tmp_path).err
    assert sorted(means(tmp_path).index) == ["0, 1", "2", "3", "4", "5"]


def test_one_seed_on_other_windows_leaves_the_mean_unpaired(cli, add_run, tmp_path):
    add_run("scorecard", 0.9)
    add_run("gmdh", 0.6, {"protocol.seed": 0})
    add_run("gmdh", 0.6, {"protocol.seed": 1})
    pd.read_csv(tmp_path / "2/predictions.csv")[1:].to_csv(tmp_path / "2/predictions.csv")
    cli("compare", tmp_path)
    assert means(tmp_path).pairing["1, 2"] == "other test windows"
    shutil.rmtree(tmp_path / "2")
    cli("compare", tmp_path)
    assert means(tmp_path).pairing["1"] == "paired"


def test_flags_are_shown_and_optimistic_scores_rank_last(cli, add_run, tmp_path):
    for seed in (0, 1):
        add_run("gmdh", 0.7, {"seed": seed}, audit={"mains": {"flagged": True}, "eyes": {"flagged": bool(seed)}})
    add_run("knn", 0.6, audit={"mains": {"flagged": False}})
    add_run("scorecard", 0.9, audit={}, given_card={"scores": "optimistic"})
    lines = cli("compare", tmp_path).out.splitlines()[2:5]
    assert [re.split(r"\s{2,}", line.strip())[-2:] for line in lines] == [
        ["mains, eyes (1 of 2)", "ok"],
        ["none", "ok"],
        ["–", "optimistic"],
    ]
