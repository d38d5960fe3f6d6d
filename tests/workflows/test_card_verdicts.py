"""One sum for one recording: what is scored, what `predict` says and what a reader adds up are the same."""

import json
import math
import re
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch
from support.cards import bins_of, totals_of
from support.making import config_of, write_edf

from glasswave import load_run
from glasswave.cli.main import main
from glasswave.data.loading import load_windows
from glasswave.evaluation.card_verdict import line_values
from glasswave.evaluation.cross_validation import FoldResult, summarise
from glasswave.io.reading import read_recording
from glasswave.models.network import Decisions
from glasswave.runs.store import load_model, load_tensors, save_tensors
from glasswave.workflows import card_verdicts, folds, predict, results, train
from glasswave.workflows.predictor import PredictOptions, Predictor

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")]
MODEL = ["model=scorecard", "features=four_bands", "model.max_lines=3", "protocol.folds=2", "audit=false"]
# Of the 15 windows of 2 s, the first is flat and the second is marked bad.
SOUND = slice(2, None)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A run on overlapping windows of simulated people, whose rhythm is stronger in the class b. Checkpoints stay."""
    root = tmp_path_factory.mktemp("study")
    rng = np.random.default_rng(0)
    rhythm = np.sin(2 * np.pi * 10 * np.arange(30 * 128) / 128)
    for person in range(20):
        size = (4 + 4 * (person % 2)) * rng.lognormal(0, 0.2) * rng.lognormal(0, 0.4, 15).repeat(256)
        x = rng.normal(0, 10, (2, len(rhythm))) + size * rhythm
        x[0, :256] = 0
        path = root / "data" / "ab"[person % 2] / f"{person}.edf"
        write_edf(path, x, 128, ["C3", "C4"], annotations=[(2.5, 1, "BAD_move")])
    data = ["data=folder", f"data.path={root}/data", "data.window_s=2"]
    keys = [*MODEL, *data, "data.step_s=1.5"]
    fitted_on = []

    def fit_table(trained, rows, balanced):
        fitted_on.append((trained, rows))
        return card_verdicts.fit_table(trained, rows, balanced)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(train, "shutil", SimpleNamespace(rmtree=lambda path: None))
        patch.setattr(results.RunOutputs, "_export", lambda self, path: None)
        patch.setattr(folds, "fit_table", fit_table)
        assert main(["train", *keys, f"hydra.run.dir={root}/run"]) == 0
    return SimpleNamespace(run=root / "run", files=root / "data", data=data, keys=keys, fitted_on=fitted_on)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def summary_of(run, files):
    return pd.DataFrame(load_run(run).predict(files).attrs["summary"])


def test_the_verdict_can_be_added_up_from_the_printed_card(study, cli, monkeypatch):
    monkeypatch.setattr(predict, "BLOCK_SAMPLES", 2 * 256 * 4)
    card = read(study.run / "rules.json")["card"]
    text = " ".join((study.run / "rules.txt").read_text(encoding="utf-8").split())
    unit, offset = re.search(r"add the card up once. The log odds of b are (\S+) × \(total - (\d+)\)", text).groups()
    threshold = int(re.search(r"A total of (\d+) or more means b", text)[1])
    assert float(unit) == card["recording"]["unit"] > 1.1 * card["unit"]
    assert f"The log odds of b are {unit} ×" in (study.run / "report.html").read_text(encoding="utf-8")
    assert cli("explain", study.run).out == load_run(study.run).explain()

    printed = cli("predict", study.run, study.files, "--out", "out.csv", "--summary", "summary.csv").out
    summary = pd.read_csv("summary.csv")
    network = load_model(study.run).network
    for row, block in zip(summary.to_dict("records"), printed.strip().split("\n\n"), strict=True):
        x = torch.from_numpy(read_recording(row["recording"]).data).float().view(2, 15, 256).transpose(0, 1)
        medians = network.values(x[SOUND])[:, [line["feature"] for line in card["lines"]]].quantile(0.5, 0).tolist()
        total = totals_of(card, bins_of(card, medians))[1] - card["start"][1]
        numbers = range(1, len(medians) + 1)
        assert [row[f"line{n}_median"] for n in numbers] == pytest.approx(medians, rel=1e-4)
        assert row["total"] == sum(row[f"line{n}_points"] for n in numbers) == total
        assert row["p_b"] == pytest.approx(1 / (1 + math.exp(-float(unit) * (total - int(offset)))), abs=1e-6)
        assert row["verdict"] == "ab"[total >= threshold]
        assert block.startswith(f"{row['recording']}: {row['verdict']} (probability ")
        assert "medians of 13 windows" in block
        assert block.split()[-2:] == ["total", str(total)]


def test_explain_leads_with_the_recording_unless_a_window_is_chosen(study, cli):
    path = study.files / "b" / "1.edf"
    summed = cli("predict", study.run, path, "--out", "out.csv").out.strip().splitlines()
    assert cli("explain", study.run, path).out.splitlines()[: len(summed) + 1] == [summed[0], "", *summed[1:]]
    assert cli("explain", study.run, path, "--at", 9).out.splitlines()[2].startswith("Window 8–10 s")


def test_evaluate_scores_the_verdicts_of_predict(study, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("glasswave.workflows.evaluate.evaluation_page", lambda *arguments: "")
    assert "added up once" in cli("evaluate", study.run, "--out", "scored", *study.data).out
    metrics = read(tmp_path / "scored" / "metrics.json")
    summary = summary_of(study.run, study.files)
    is_b = summary.recording.str.contains("/b/")
    assert metrics["verdict"] == "card_on_medians"
    assert metrics["recording"]["accuracy"] == pytest.approx(((summary.verdict == "b") == is_b).mean())
    assert metrics["recording"]["brier"] == pytest.approx(((summary.p_b - is_b) ** 2).mean(), abs=1e-5)


def test_each_fold_is_calibrated_without_its_test_recordings_and_scored_as_predict_would(study):
    metrics = read(study.run / "metrics.json")
    model = load_model(study.run)
    errors = []
    for number, (trained, train_rows) in enumerate(study.fitted_on[:2]):
        windows = trained.inputs.windows
        tested = set(windows.recordings) - set(windows.recordings[train_rows])
        table = replace(model.recording_table, unit=metrics["folds"][number]["units"]["recording"])
        fold_model = replace(model, network=trained.network, recording_table=table)
        for name in tested:
            labelled = Predictor(study.run, fold_model, PredictOptions()).predict(study.files / name).labelled
            errors.append(labelled.verdict()[0][1] - name.startswith("b"))
    assert len(errors) == 20
    assert metrics["recording"]["brier"] == pytest.approx(np.square(errors).mean())
    assert "rescaled for these totals" in (study.run / "report.html").read_text(encoding="utf-8")


def test_a_recording_that_is_partly_tested_is_added_up_on_that_part(study):
    model = load_model(study.run)
    windows = load_windows(config_of(*study.keys))
    values = line_values(model.network.head, model.network.values(torch.from_numpy(windows.x)))
    rows = np.unique(windows.recordings, return_index=True)[1]
    verdicts = card_verdicts.verdicts_as_predicted(model, windows, rows, values[rows])
    assert verdicts.argmax(1).tolist() == model.network(torch.from_numpy(windows.x[rows])).argmax(1).tolist()


def test_a_subjects_recordings_count_alike(study):
    windows = load_windows(config_of(*study.keys))
    few = replace(
        windows.repeated(np.arange(5), windows.x[:5]),
        labels=np.array([0, 0, 0, 0, 1]),
        recordings=np.array(list("pppqr")),
        groups=np.array(list("xxxxy")),
        grouped_by="subject",
    )
    wrong = np.eye(2)[1 - few.labels]
    verdicts = np.array([[0.3, 0.7]] * 3 + [[0.9, 0.1], [0.2, 0.8]])
    fold = FoldResult(np.arange(5), Decisions(wrong, wrong > 0, wrong.argmax(1)), {"validation": None}, None, verdicts)
    scores = summarise(few, [fold], gives_sets=False)
    assert (scores["recording"]["accuracy"], scores["subject"]["accuracy"]) == (pytest.approx(2 / 3), 1)
    assert scores["subject"]["brier"] == pytest.approx((0.4**2 + 0.2**2) / 2)


@pytest.mark.parametrize("typed_unit", [None, 0.7])
def test_a_card_that_runs_as_typed_keeps_its_calibration(study, monkeypatch, typed_unit):
    trained, rows = study.fitted_on[-1]
    head = trained.network.head
    monkeypatch.setattr(card_verdicts, "GivenCard", type(head))
    monkeypatch.setattr(head, "keeps_calibration", True, raising=False)
    monkeypatch.setattr(head, "recording_unit", typed_unit, raising=False)
    assert card_verdicts.fit_table(trained, rows, balanced=True).unit == (typed_unit or float(head.card.unit))


def test_a_card_without_a_table_keeps_the_mean_of_its_windows(study, cli, tmp_path):
    run = shutil.copytree(study.run, tmp_path / "run")
    stored = read(run / "model.json")
    del stored["recording_table"]
    (run / "model.json").write_text(json.dumps(stored), encoding="utf-8")
    table = load_run(run).predict(study.files / "b" / "1.edf")
    (row,) = table.attrs["summary"]
    assert row["probability"] == pytest.approx(table[["p_a", "p_b"]].mean().max(), abs=1e-5)
    assert "total" not in row
    assert "median over" not in cli("explain", run).out


def test_a_resumed_run_fits_again_what_has_no_verdicts(study, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(results.RunOutputs, "writers", lambda self, folder: {})
    run = shutil.copytree(study.run, tmp_path / "run")
    (run / "metrics.json").unlink()
    path = run / "checkpoints" / "fold0-result.ckpt"
    save_tensors(path, {k: v for k, v in load_tensors(path).items() if k not in ("verdicts", "recording_unit")})
    cli("train", *study.keys, "hydra.run.dir=run")
    assert read(run / "metrics.json")["recording"] == read(study.run / "metrics.json")["recording"]
    assert load_model(run).recording_table == load_model(study.run).recording_table


def test_an_empty_card_gives_a_tie(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(results.RunOutputs, "_export", lambda self, path: None)
    monkeypatch.setattr(results.RunOutputs, "_summary", lambda self, path: None)
    rng = np.random.default_rng(0)
    for person in range(12):
        write_edf(tmp_path / "data" / "ab"[person % 2] / f"{person}.edf", rng.normal(0, 9, (1, 1024)), 128, ["C3"])
    printed = cli("train", *MODEL, "data=folder", "data.path=data", "data.window_s=2", "hydra.run.dir=run").out
    assert "Every window and every recording gets the same" in " ".join(printed.split())
    assert cli("explain", "run", "data/a/0.edf").out.startswith("data/a/0.edf: tie between a and b (probability 50%")
    cli("predict", "run", "data/a/0.edf", "missing.edf", "--summary", "summary.csv", status=2)
    assert pd.read_csv("summary.csv").total.fillna(-1).tolist() == [0, -1]
