"""Covariates as nuisances, and the scores within their subgroups. All values are made up."""

import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score
from support.confounds import audit_of, flags, study
from support.making import noise, write_edf

from glasswave.evaluation.cross_validation import FoldResult
from glasswave.evaluation.subgroups import subgroup_metrics
from glasswave.models.network import Decisions
from glasswave.report.text.audit import audit_lines

STUDY = study("alpha", subjects=32, each=4)
SUBJECT = np.arange(len(STUDY.labels)) // 4
COVARIATES = {
    "age": 20.0 + SUBJECT + 40 * STUDY.labels,
    "sex": np.array(["f", "m"])[SUBJECT // 2 % 2],
    "site": np.array(["10", "9"])[STUDY.labels],
    "dose": np.where(STUDY.labels, np.nan, 5.0),
    "name": STUDY.groups,
    "country": np.full(len(SUBJECT), "x"),
}
WINDOWS = replace(STUDY, covariates=COVARIATES)


def test_a_covariate_that_gives_the_class_away_is_flagged():
    metrics = audit_of(WINDOWS)
    assert flags(metrics["audit"]) == {"covariate:age", "covariate:site", "covariate:dose"}
    text = " ".join(audit_lines(metrics))
    assert "the covariate site alone scores 100.0%" in text
    assert "differ most in how often it is unknown" in text
    assert "not checked: the covariate name, as no two subjects share a value" in text
    assert "not checked: the covariate country, as it is the same for all windows" in text


def test_subgroups_are_scored_on_their_own_held_out_windows():
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(SUBJECT))
    predicted = rng.integers(2, size=len(rows))
    one_hot = np.eye(2)[predicted]
    folds = [
        FoldResult(part, Decisions(one_hot[part], one_hot[part] > 0, predicted[part]), {}) for part in np.split(rows, 2)
    ]
    found = subgroup_metrics(WINDOWS, folds)["subgroups"]
    assert json.loads(json.dumps(found, allow_nan=False)) == found

    for subgroup in found["sex"]:
        mask = COVARIATES["sex"] == subgroup["name"]
        assert subgroup["balanced_accuracy"] == pytest.approx(
            balanced_accuracy_score(STUDY.labels[mask], predicted[mask])
        )
        assert (subgroup["groups"], subgroup["windows"]) == (16, [32, 32])
    ranges = [(subgroup["name"], subgroup["groups"]) for subgroup in found["age"]]
    assert ranges == [("20 to 40", 11), ("42 to 69", 10), ("71 to 91", 11)]
    nine, ten = found["site"]
    assert (nine["name"], ten["name"], nine["balanced_accuracy"]) == ("9", "10", None)
    assert nine["accuracy"] == pytest.approx(predicted[STUDY.labels == 1].mean())
    assert [subgroup["name"] for subgroup in found["dose"]] == ["5", "(missing)"]
    assert found["name"] == []
    assert subgroup_metrics(STUDY, folds) == {}


@pytest.mark.slow
def test_train_and_evaluate_show_the_subgroups_as_text(cli, tmp_path):
    site = "<b>[red]x"
    rows = ["path,label,subject,site"]
    for number in range(8):
        write_edf(tmp_path / f"{number}.edf", noise(2, 1024, number), 64, ["C3", "C4"])
        rows.append(f"{number}.edf,{'ab'[number % 2]},s{number},{site if number < 4 else 'y'}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    data = ["data=manifest", "data.path=manifest.csv", "data.covariates=[site]"]
    quick = ["model=knn", "features=four_bands", "protocol.folds=2", "audit=false"]
    printed = {
        "run": cli("train", *data, *quick, "hydra.run.dir=run").out,
        "scored": cli("evaluate", "run", *data, "--out", "scored").out,
    }
    for folder, out in printed.items():
        assert site in out
        assert "No audit ran here" in out
        assert "<td>&lt;b&gt;[red]x</td>" in (tmp_path / folder / "report.html").read_text("utf-8")
        subgroups = json.loads((tmp_path / folder / "metrics.json").read_text("utf-8"))["subgroups"]
        assert [subgroup["windows"] for subgroup in subgroups["site"]] == [[8, 8], [8, 8]]
