"""A score counts only if `predict` would get it: each window that `evaluate` scores is a row of `predict`'s table."""

import json
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from support.studies import STUDIES, WINDOW_S

from glasswave import load_run
from glasswave.workflows import results

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")]
# Unlike a card's steps, an RBF network answers each window a little differently, so a shifted window shows.
MODEL = ["model=rbf", "features=four_bands", "protocol.folds=2", "trainer.max_epochs=1", "audit=false"]
PROTOCOLS = ["leave_one_out", "fixed", "within_subject", "one_group", "shuffled_windows", "shared_copies", "unsplit"]


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    monkeypatch.setattr(results.RunOutputs, "writers", lambda self, folder: {})
    monkeypatch.setattr("glasswave.workflows.evaluate.evaluation_page", lambda *arguments: "")


def assert_scored_windows_are_predicted(cli, data, root, **options):
    cli("evaluate", "run", "--out", "scored", *data)
    scored = pd.read_csv("scored/predictions.csv")
    predicted = load_run("run").predict(root, **options)
    predicted["recording"] = predicted["recording"].str.removeprefix(f"{root}/")
    both = scored.merge(predicted, on=["recording", "start_s"], suffixes=("", "_new"), validate="1:1")
    assert len(both) == len(scored) > 20
    shares = [column for column in scored if column.startswith("p_")]
    np.testing.assert_allclose(both[[f"{name}_new" for name in shares]], both[shares], atol=1e-4)
    return scored, predicted


@pytest.mark.parametrize(
    ("study", "protocol"),
    [(name, "grouped") for name in STUDIES] + [(name, p) for name in ("markers", "seizures") for p in PROTOCOLS],
)
def test_the_scored_windows_are_in_the_table_of_predict(cli, study, protocol):
    rng = np.random.default_rng([list(STUDIES).index(study), len(protocol)])
    data, root = STUDIES[study](Path("study"), rng)
    steps = [f"preprocess.{step}" for step in ("resample=100", "bandpass=[2,30]", "notch=25") if rng.random() < 0.5]
    copies = ["augment.copies=1"] * (protocol == "shared_copies")
    cli("train", *MODEL, *data, *steps, *copies, f"protocol.name={protocol}", "hydra.run.dir=run")
    scored, predicted = assert_scored_windows_are_predicted(cli, data, root)
    assert scored.filter(like="p_").iloc[:, 0].nunique() > 10
    has_cues = json.loads(Path("run/model.json").read_text())["cues"] is not None
    assert has_cues == (study not in ("folder", "manifest_parts", "seizures", "stages", "overlapping", "table"))
    if has_cues:
        # Every trial that training had is scored and predicted, and nothing else.
        trained = pd.read_csv("run/predictions.csv")
        assert set(zip(trained.recording, trained.start_s, strict=True)) <= set(
            zip(scored.recording, scored.start_s, strict=True)
        )
        assert predicted.predicted.notna().sum() == len(scored)


def test_bonn(cli, real_data, tmp_path):
    import zipfile

    for letter in "ZS":
        zipfile.ZipFile(real_data / "bonn" / f"{letter}.zip").extractall("bonn")
    data = ["data=bonn", "data.path=bonn", "data.task=A-E", "data.window_s=5"]
    cli("train", *MODEL, *data, "preprocess.bandpass=[1,40]", "hydra.run.dir=run")
    cli("evaluate", "run", "--out", "scored", *data)
    scored = pd.read_csv("scored/predictions.csv").query("recording == 'S007'")
    predicted = load_run("run").predict(next(Path("bonn").rglob("S007.txt")), sfreq=173.61)
    np.testing.assert_allclose(predicted[["start_s", "p_E"]], scored[["start_s", "p_E"]], atol=1e-4)


def test_simulated_eeg_as_epochs(cli):
    from glasswave import load_dataset

    data = ["data.subjects=3", "data.windows=4", f"data.window_s={WINDOW_S}"]
    cli("train", *MODEL, *data, "preprocess.bandpass=[2,30]", "hydra.run.dir=run")
    cli("evaluate", "run", "--out", "scored", "data=simulated", *data)
    windows = load_dataset("simulated", subjects=3, windows=4, window_s=WINDOW_S)
    epochs = mne.EpochsArray(windows.X * 1e-6, mne.create_info(windows.channels, 128, "eeg"), verbose="error")
    scored = pd.read_csv("scored/predictions.csv")
    np.testing.assert_allclose(load_run("run").predict(epochs).filter(like="p_"), scored.filter(like="p_"), atol=1e-4)
