"""Reported smoothing and thresholds are those that `predict` delivers, on simulated EEG."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.making import write_edf
from support.timelines import write_seizures

from glasswave import load_run
from glasswave.workflows import results

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")]
TRAIN = ["train", "data=annotated", "data.path=study", "features=four_bands", "audit=false", "hydra.run.dir=run"]


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    monkeypatch.setattr(results.RunOutputs, "writers", lambda self, folder: {})


def stored(name):
    return json.loads(Path("run", name).read_text())


@pytest.mark.parametrize("protocol", ["within_subject", "grouped"])
def test_smoothing_that_erases_short_events_scores_so(cli, protocol):
    for person in range(2):
        write_seizures(Path(f"study/{person}.edf"), [(100 + 200 * n, 24) for n in range(4)], person, seconds=900)
    cli(*TRAIN, "data.background=normal", f"protocol.name={protocol}", "protocol.folds=4", "events.smoothing_s=60")
    metrics = stored("metrics.json")
    assert metrics["smoothing"]["unsmoothed_balanced_accuracy"] == 1
    assert (metrics["smoothing"]["balanced_accuracy"], metrics["events"]["found"]) == (0.5, 0)
    assert set(load_run("run").predict("study").predicted) == {"normal"}


def test_unlabelled_time_counts_in_the_smoothing(cli):
    for person in range(2):
        time = np.arange(600 * 64) / 64
        marks = [(100 * n + 40, 24, "event" if n % 2 else "normal") for n in range(6)]
        x = np.random.default_rng(person).normal(0, 10, (2, len(time)))
        x += 80 * np.sin(2 * np.pi * 3 * time) * ((time % 200 >= 140) & (time % 200 < 164))
        write_edf(Path(f"study/{person}.edf"), x, 64, ["C3", "C4"], annotations=marks)
    cli(*TRAIN, "events.smoothing_s=60")
    cli("evaluate", "run", "--out", "scored", "data=annotated", "data.path=study")
    for metrics in (stored("metrics.json"), json.loads(Path("scored/metrics.json").read_text())):
        assert metrics["smoothing"]["unsmoothed_balanced_accuracy"] == 1
        assert metrics["smoothing"]["balanced_accuracy"] == 0.5


@pytest.mark.parametrize("refit", ["false", "true"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_stored_threshold_finds_weak_events(cli, refit, seed):
    # The threshold is set by the weakest event of one recording, so fewer events would leave much to luck.
    onsets = range(100, 1600, 200)
    time = np.arange(1640 * 64) / 64
    for person in range(5):
        x = np.random.default_rng([seed, person]).normal(0, 10, (2, len(time)))
        x += 2 * np.sin(2 * np.pi * 3 * time) * ((time % 200 >= 100) & (time % 200 < 124))
        write_edf(Path(f"study/{person}.edf"), x, 64, ["C3", "C4"], annotations=[(t, 24, "seizure") for t in onsets])
    cli(*TRAIN, "data.background=normal", "protocol.folds=2", "events.sensitivity=0.9", f"trainer.refit={refit}")
    table = load_run("run").predict("study")
    assert stored("model.json")["course"]["threshold"] <= table.p_seizure.max()
    alarms = table[table.predicted == "seizure"]
    found = pd.DataFrame(
        [[own.start_s.between(t - 33, t + 83).any() for t in onsets] for _, own in alarms.groupby("recording")]
    )
    # The aim holds in the recording that validated, and roughly in the others.
    assert found.all(axis=1).any() and found.mean(axis=None) > 0.6
