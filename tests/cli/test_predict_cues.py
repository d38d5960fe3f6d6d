"""Runs that were trained on trials, applied to new recordings."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.making import write_edf
from support.outputs import without_report
from support.studies import CHANNELS, RATE, SECONDS, epochs_of, markers, raw_with_triggers, signal_of, trial_marks

from glasswave import load_run
from glasswave.cli.main import main

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cues")]
TMIN = -0.35
MARKS = trial_marks(np.random.default_rng(9))
TRUTH = [text for _, _, text in MARKS]
STARTS = [onset + TMIN for onset, _, _ in MARKS]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cues")
    data, _ = markers(folder / "study", np.random.default_rng(0))
    # One channel alone is too noisy to get every trial right.
    both = 'model.require=["power of alpha (8-14 Hz) on C3","power of alpha (8-14 Hz) on C4"]'
    words = [*data, "features=four_bands", both, "protocol.folds=2"]
    with without_report():
        assert main(["train", *words, f"hydra.run.dir={folder}/run"]) == 0
    return folder / "run"


def new_file(annotations, name="new.edf"):
    return write_edf(Path(name), signal_of(np.random.default_rng(1), MARKS), RATE, CHANNELS, annotations=annotations)


def table_of(done):
    return pd.read_csv(io.StringIO(done.out))


def test_each_cue_gets_a_row_and_the_right_answer(cli, run):
    done = cli("predict", run, new_file([*MARKS, (1, 0, "start"), (SECONDS - 1, 0, "a")]))
    table = table_of(done)
    np.testing.assert_allclose(table.start_s, [*STARTS, SECONDS - 1 + TMIN], atol=0.5 / RATE)
    assert table.predicted.tolist()[:-1] == table.cue.tolist()[:-1] == TRUTH
    assert table.note.tolist()[-1] == "outside the recording"
    assert "13 windows at cues: a 6, b 6, no answer 1" in done.err


@pytest.mark.parametrize("duration", [0, 0.1, 5])
def test_neutral_cues_are_named(cli, run, duration):
    path = new_file([(onset, duration, "go") for onset, _, _ in MARKS])
    assert table_of(cli("predict", run, path, "--cues", "go")).predicted.tolist() == TRUTH
    assert load_run(run).predict(path, cues="go").predicted.tolist() == TRUTH


def test_without_cues_the_windows_are_continuous_with_a_warning(cli, run):
    path = new_file([(5, 0, "go")])
    warned, asked = cli("predict", run, path), cli("predict", run, new_file(MARKS, "b.edf"), "--continuous")
    assert "has none of the cues a, b" in warned.err and "Its markers: go" in warned.err
    assert "cues" not in asked.err
    assert table_of(warned).start_s.tolist() == table_of(asked).start_s.tolist() == list(range(0, SECONDS, 2))
    assert "one of the two" in cli("predict", run, path, "--continuous", "--cues", "go", status=2).err


def test_epochs_and_trigger_codes_give_the_same_rows(run):
    raw = raw_with_triggers(np.random.default_rng(1), MARKS, {"a": 7, "b": 7})
    by_code, by_epoch = load_run(run).predict(raw, cues=[7]), load_run(run).predict(epochs_of(raw, {"trial": 7}))
    assert by_code.predicted.tolist() == by_epoch.predicted.tolist() == TRUTH
    np.testing.assert_allclose(by_code.p_a, by_epoch.p_a, atol=1e-5)


def test_explain_takes_the_window_of_the_cue(cli, run):
    path = new_file(MARKS)
    onset, _, text = MARKS[4]
    start = table_of(cli("predict", run, path)).start_s[4]
    for at in (onset, start, onset + 1):
        assert (
            f"Window {start:g}–{start + 2:g} s, at the cue {text}: {text}" in cli("explain", run, path, "--at", at).out
        )
    assert "no labelled window" in cli("explain", run, path, "--at", onset + 3, status=2).err


def test_a_run_that_stores_no_cues_stays_continuous_and_says_so(cli, run):
    stored = json.loads((old := Path(shutil.copytree(run, "old")) / "model.json").read_text())
    del stored["cues"]
    old.write_text(json.dumps(stored))
    done = cli("predict", "old", new_file(MARKS))
    assert len(table_of(done)) == SECONDS / 2 and "--cues a b" in done.err
    table = table_of(cli("predict", "old", "new.edf", "--cues", "a", "b"))
    np.testing.assert_allclose(table.start_s, STARTS, atol=0.5 / RATE)


def test_its_own_outputs_beside_the_recording_are_no_cues(cli, run):
    first = cli("predict", run, new_file(MARKS), "--events", ".", "--annotations", ".").out
    assert cli("predict", run, "new.edf", "--events", ".", "--annotations", ".").out == first
    assert len(pd.read_csv("new_events.tsv", sep="\t")) == len(MARKS)
