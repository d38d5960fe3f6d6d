import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import balanced_accuracy_score
from support.making import write_csv, write_edf

from glasswave.data.fingerprints import fingerprints
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.sources.simulated import CHANNELS, Simulated
from glasswave.runs.seen import write_seen
from glasswave.runs.store import load_model

SMALL = ("data=simulated", "data.subjects=2", "data.windows=4")


def simulated(seed, windows=4):
    return Simulated(subjects=2, windows=windows, window_s=2, seed=seed).load(Preprocessing())


def signal(windows, label):
    return np.concatenate(windows.x[windows.labels == label], 1).astype(float)


def result():
    return json.loads(Path("out/metrics.json").read_text(encoding="utf-8"))


def edit(run, **changes):
    stored = json.loads((run / "model.json").read_text(encoding="utf-8"))
    stored["preprocessing"] |= changes.pop("preprocessing", {})
    (run / "model.json").write_text(json.dumps(stored | changes), encoding="utf-8")


@pytest.fixture
def run(stored_run):
    folder, windows = stored_run("scorecard"), simulated(0, 40)
    write_seen(folder, windows, load_model(folder).network.values(torch.from_numpy(windows.x)))
    return folder


def test_answers_are_those_of_predict_at_another_rate_with_some_classes(cli, run):
    edit(run, preprocessing={"bandpass": [1, 30], "reference": "average"})
    new, files = simulated(1), [Path("d/drowsy/a.edf"), Path("d/seizure/b.edf")]
    for label, path in enumerate(files, 1):
        data = signal(new, label).repeat(2, 1)[::-1]
        path.parent.mkdir(parents=True)
        write_edf(path, np.vstack([data, data[0] - data[3]]), 256, [*CHANNELS[::-1], "Cz"])
    told = cli("evaluate", run, "data=folder", "--out", "out", "data.path=d", "data.window_s=4")
    cli("predict", run, *files, "--out", "p.csv")
    ours, theirs = pd.read_csv("out/predictions.csv"), pd.read_csv("p.csv")
    np.testing.assert_allclose(ours.filter(like="p_"), theirs.filter(like="p_"), atol=1e-6)
    assert ours.label.tolist() == ["drowsy"] * 8 + ["seizure"] * 8
    assert result()["window"]["balanced_accuracy"] == pytest.approx(
        balanced_accuracy_score(ours.label, theirs.predicted)
    )
    assert result()["data"]["windows"] == [0, 8, 8]
    assert "no window of awake" in told.err
    assert "data.window_s is ignored" in told.err
    assert "Training" not in told.err


def test_it_warns_of_a_renamed_copy_and_of_a_wrong_unit(cli, run):
    write_csv(Path("d/awake/<b>copy.csv"), signal(simulated(0, 40), 0)[:, :2560], 128, CHANNELS)
    write_csv(Path("d/drowsy/new.csv"), signal(simulated(1, 5), 1), 128, CHANNELS)
    told = cli("evaluate", run, "--out", "out", "data=folder", "data.path=d", "data.unit=mV")
    assert result()["evaluation"]["seen_signals"] == {"windows": 10, "recordings": ["awake/<b>copy.csv"]}
    assert result()["evaluation"]["outside_range"][0]["share"] == 1
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(words in text for words in ("10 of the 20 windows", "training range") for text in (told.err, page))
    assert "<b>" not in page


def test_subjects_are_known_by_name_even_to_an_older_run(cli, run):
    cli("evaluate", run, "--out", "out", *SMALL, "data.seed=1", "data.subjects=3")
    found = result()["evaluation"]
    assert (found["seen_groups"], found["seen_signals"]["windows"]) == (["sim01", "sim02"], 0)
    (run / "seen.npz").unlink()
    (run / "predictions.csv").write_text("recording,group\na,sim02\n")
    told = cli("evaluate", run, "--out", "out", *SMALL)
    assert "1 of the 2 subjects: sim02" in told.err
    assert "not checked: signals that training saw; features" in told.err


@pytest.mark.slow
def test_events_are_called_from_the_stored_threshold(cli, run):
    Path("d").mkdir()
    quiet, fit = signal(simulated(1, 60), 0), signal(simulated(1), 2)
    write_edf(Path("d/a.edf"), np.hstack([quiet, fit]), 128, CHANNELS, annotations=[(240, 16, "seizure")])
    for threshold, found, alarmed in ((0.0, 1, 1), (1.0, 0, 0)):
        edit(run, course={"label": "seizure", "threshold": threshold, "smoothing_s": 6})
        told = cli("evaluate", run, "--out", "out", "data=annotated", "data.path=d", "data.background=awake")
        events = result()["events"]
        assert (events["events"], events["found"], events["background_in_alarm"]) == (1, found, alarmed)
        assert "SzCORE" in told.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "data=SOURCE"),
        ((*SMALL, "preprocess.notch=50"), "Remove preprocess.notch"),
        (("data=folder", "data.path=unknown"), "does not know: Awake"),
        (("data=folder", "data.path=dead"), "flat or NaN in most windows: F3"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(cli, run, words, message):
    for label, name in enumerate(["awake", "drowsy"]):
        data = signal(simulated(1), label)
        write_csv(Path("unknown", name.replace("aw", "Aw"), "a.csv"), data, 128, CHANNELS)
        write_csv(Path("dead", name, "a.csv"), data * (np.arange(6) > 0)[:, None], 128, CHANNELS)
    assert message in cli("evaluate", run, "--out", "out", *words, status=2).err
    assert not Path("out").exists()


def test_only_an_evaluation_is_replaced(cli, run):
    assert "holds a run" in cli("evaluate", run, "--out", run, *SMALL, status=2).err
    Path("report.html").write_text("mine")
    assert "of no evaluation" in cli("evaluate", run, "--out", ".", *SMALL, status=2).err
    assert Path("report.html").read_text() == "mine"


def test_a_damaged_seen_file_is_named(cli, run):
    (run / "seen.npz").write_bytes((run / "seen.npz").read_bytes()[:200])
    assert "seen.npz is damaged" in cli("evaluate", run, "--out", "out", *SMALL, status=2).err


def test_fingerprints_tell_windows_apart_and_survive_gain_offset_and_rounding():
    x = simulated(0, 200).x
    assert len(set(fingerprints(x))) == len(x)
    assert (fingerprints(x) == fingerprints((3 * x + 50).round(2))).mean() > 0.9


def test_one_class_at_two_rates_gets_the_answers_of_predict(cli, run):
    files = [
        write_csv(Path(f"d/seizure/{k}.csv"), signal(simulated(k), 2).repeat(k, 1), 128 * k, CHANNELS) for k in (1, 2)
    ]
    cli("evaluate", run, "--out", "out", "data=folder", "data.path=d")
    cli("predict", run, *files, "--out", "p.csv")
    ours, theirs = pd.read_csv("out/predictions.csv"), pd.read_csv("p.csv")
    np.testing.assert_allclose(ours.filter(like="p_"), theirs.filter(like="p_"), atol=1e-6)
    assert result()["window"]["balanced_accuracy"] == (theirs.predicted == "seizure").mean()
    assert result()["window"]["auc"] is None
