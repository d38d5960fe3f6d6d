"""Models trained on events, from `train` to `predict`. The EEG is simulated."""

import json
import shutil

import pandas as pd
import pytest
from support.outputs import without_report
from support.timelines import write_seizures

from glasswave import load_run
from glasswave.cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    for number in range(6):
        write_seizures(folder / "data" / f"{number}.edf", [(100 + 8 * number, 24), (300, 20)], number)
    write_seizures(folder / "new.edf", [(80, 20), (240, 4)], 10)
    write_seizures(folder / "quiet.edf", [], 11)
    options = ["data=annotated", f"data.path={folder / 'data'}", "data.background=normal", "protocol.folds=2"]
    with without_report():
        assert main(["train", *options, "model=ofdt", "trainer.max_epochs=1", f"hydra.run.dir={folder / 'run'}"]) == 0
    return folder


@pytest.fixture
def here(trained, tmp_path):
    """Copies the run and the recordings, and gives a way to replace the run's course, or to remove it."""
    shutil.copytree(trained, tmp_path, dirs_exist_ok=True)

    def store(postprocessor):
        stored = json.loads((path := tmp_path / "run/model.json").read_text(encoding="utf-8"))
        stored.pop("course", None)
        path.write_text(json.dumps(stored | ({"course": postprocessor} if postprocessor else {})), encoding="utf-8")

    return store


def test_a_recording_with_seizures_is_not_called_normal(cli, here):
    assert cli("predict", "run", "new.edf", "quiet.edf", "--out", "out.csv").out.splitlines() == [
        "new.edf: 2 seizure events, at 0:01:20, 0:04:00; normal 6 min 16 s (94.0%), seizure 24 s (6.0%)",
        "quiet.edf: no seizure event; normal 6 min 40 s (100.0%)",
    ]


def test_explain_shows_a_window_of_the_event(cli, here):
    lines = cli("explain", "run", "new.edf").out.splitlines()
    assert lines[0].startswith("new.edf: 2 seizure events") and " s: seizure (" in lines[2]


def test_a_run_stored_without_a_course_gives_the_time_in_each_class(cli, here, tmp_path):
    here(None)
    assert cli("predict", "run", "new.edf").err == "new.edf: normal 6 min 16 s (94.0%), seizure 24 s (6.0%)\n"
    (tmp_path / "run/metrics.json").unlink()
    assert "mean probability" in cli("predict", "run", "new.edf").err


def test_the_stored_course_changes_the_answers_but_not_the_probabilities(cli, here, tmp_path):
    plain = load_run("run").predict("new.edf")
    here({"label": "seizure", "threshold": 0.5, "smoothing_s": 12})
    out = cli("predict", "run", "new.edf", "--out", "out.csv", "--events", "events").out
    assert "1 seizure event, at 0:01:20;" in out and out.endswith("smoothed over 12 s; threshold 0.5\n")
    events = pd.read_csv(tmp_path / "events/new_events.tsv", sep="\t")
    assert events[events.trial_type == "seizure"].values[:, :2].tolist() == [[80, 20]]
    table = load_run("run").predict("new.edf")
    assert table.predicted.tolist() == pd.read_csv(tmp_path / "out.csv").predicted.tolist()
    assert table.p_seizure.equals(plain.p_seizure) and (table.predicted != plain.predicted).sum() == 1
    here({"label": "seizure", "threshold": 0.0, "smoothing_s": None})
    assert set(load_run("run").predict("quiet.edf").predicted) == {"seizure"}


@pytest.mark.parametrize(
    "postprocessor", [{"label": "spike"}, {"threshold": 0.5}, {"label": "seizure", "threshold": 2}]
)
def test_a_damaged_course_is_refused(cli, here, postprocessor):
    here(postprocessor)
    assert "model.json" in cli("predict", "run", "new.edf", status=2).err


def test_the_default_model_gets_a_threshold_and_event_scores(cli, here, tmp_path):
    options = ["data=annotated", "data.path=data", "data.background=normal", "protocol.folds=2", "audit=false"]
    out = cli("train", *options, "events.sensitivity=1", "events.smoothing_s=12", "hydra.run.dir=alarm").out
    metrics, stored = (json.loads((tmp_path / f"alarm/{name}.json").read_bytes()) for name in ("metrics", "model"))
    events = metrics["events"]
    assert (events["events"], events["found"], events["false_alarms"], events["scored_s"]) == (12, 12, 0, 2400)
    assert "SzCORE" in out and "Timeline of" in (tmp_path / "alarm/report.html").read_text(encoding="utf-8")
    assert f"threshold {stored['course']['threshold']:.4g}" in cli("predict", "alarm", "new.edf").err
