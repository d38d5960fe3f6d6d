"""With context too, `train`, `evaluate`, `predict` and `explain` compute one thing, and that is the documented one."""

import re
import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from support.context import brute_force
from support.making import write_edf
from support.studies import CHANNELS, RATE, STUDIES, WINDOW_S

from glasswave import GlasswaveError, GlasswaveWarning, load_run
from glasswave.cli.main import main
from glasswave.data.context import grid
from glasswave.runs.store import load_model
from glasswave.workflows import in_context, results

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")]
QUICK = ["features=four_bands", "trainer.max_epochs=1", "audit=false", "protocol.name=unsplit"]
# Unlike a card's steps, an RBF network answers each window a little differently, so a shifted window shows.
RBF = ["model=rbf", *QUICK]
PAST = ["context.baseline=past", "context.past_s=[2,12]", "context.mean_s=6"]
LINES = ["alpha (8–14 Hz) on C3, times", "alpha (8–14 Hz) on C4, mean"]


@pytest.fixture(scope="module", autouse=True)
def _no_reports():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(results.RunOutputs, "writers", lambda self, folder: {})
        patch.setattr("glasswave.workflows.evaluate.evaluation_page", lambda *arguments: "")
        yield


def shares(table):
    return table.filter(regex="^p_").to_numpy(float)


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        ("folder", [*PAST, "preprocess.bandpass=[2,30]", "preprocess.resample=100", "features.select=5"]),
        ("markers", ["context.baseline=recording", "context.mean_s=16", "features.pca=4"]),
        ("epochs", ["context.mean_s=9"]),
    ],
)
def test_train_evaluate_and_predict_agree(cli, study, keys, monkeypatch):
    data, root = STUDIES[study](Path("study"), np.random.default_rng(0))
    cli("train", *RBF, *data, *keys, "hydra.run.dir=run")
    monkeypatch.setattr(grid, "CHUNK_ROWS", 13)
    monkeypatch.setattr(in_context, "HEAD_VALUES", 200)
    assert "less history" in cli("evaluate", "run", "--out", "scored", *data).err
    predicted = load_run("run").predict(root)
    predicted["recording"] = predicted["recording"].str.removeprefix(f"{root}/")
    for folder in ("run", "scored"):
        scored = pd.read_csv(f"{folder}/predictions.csv")
        both = scored[["recording", "start_s"]].merge(predicted, validate="1:1")
        assert len(both) == len(scored) > 20
        assert len(np.unique(shares(scored)[:, 0])) > 10
        np.testing.assert_allclose(shares(both), shares(scored), atol=1e-4)


def test_the_rows_of_a_table_are_read_against_their_own_recording_and_subject(cli):
    x = np.random.default_rng(0).normal(0, 10, (48, 64)) * np.linspace(1, 4, 48)[:, None]
    rows = pd.DataFrame(x.round(2), columns=[f"X{number}" for number in range(64)])
    rows = rows.assign(label=np.repeat(["a", "b"], 24), subject=np.arange(48) % 2, recording=np.arange(48) % 4)
    rows.to_csv("rows.csv", index=False)
    data = ["data=table", "data.path=rows.csv", "data.sfreq=64"]
    cli("train", *RBF, *data, "context.baseline=subject", "context.mean_s=3", "hydra.run.dir=run")
    cli("evaluate", "run", "--out", "scored", *data)
    predicted = load_run("run").predict("rows.csv")
    for folder in ("run", "scored"):
        scored = pd.read_csv(f"{folder}/predictions.csv")
        both = scored[["recording", "start_s"]].merge(predicted, validate="1:1")
        np.testing.assert_allclose(shares(both), shares(scored), atol=1e-4)


def signal_of(seed, gain):
    """60 s of noise with a rhythm from 20 to 40 s, and a flat window at 10 s."""
    time = np.arange(60 * RATE) / RATE
    x = np.random.default_rng(seed).normal(0, 10, (2, len(time)))
    x += 8 * np.sin(2 * np.pi * 10 * time) * (abs(time - 30) < 10)
    x[0, 10 * RATE : 12 * RATE] = 0
    return gain * x


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three people with two recordings each, and the runs `subject`, `past` and `card` on them."""
    root = tmp_path_factory.mktemp("context")
    names = [f"{number}.edf" for number in range(6)]
    for number, name in enumerate(names):
        marks = [(20, 20, "b"), (44.5, 1, "BAD_move")]
        write_edf(root / name, signal_of(number, 1 + number), RATE, CHANNELS, annotations=marks)
    pd.DataFrame({"path": names, "subject": np.arange(6) // 2}).to_csv(root / "manifest.csv", index=False)
    data = ["data=manifest", f"data.path={root}/manifest.csv", f"data.window_s={WINDOW_S}", "data.background=a"]
    runs = {
        "subject": [*RBF, "context.baseline=subject", "context.mean_s=6", "events.smoothing_s=6"],
        "past": [*RBF, *PAST],
        "card": [*QUICK, "context.baseline=recording", "context.mean_s=6", f"model.require={LINES}"],
    }
    for name, keys in runs.items():
        assert main(["train", *data, *keys, f"hydra.run.dir={root / name}"]) == 0
    return root, data


SOUND = np.setdiff1d(np.arange(30), [5, 22])


def measures_of(path, model):
    """The measures of the file's sound windows, which are read with MNE and cut with NumPy."""
    x = mne.io.read_raw_edf(path, verbose="error").get_data(units="uV")
    windows = x.reshape(2, 30, -1).swapaxes(0, 1)[SOUND]
    return model.network.features.extractor(torch.tensor(windows, dtype=torch.float32)).numpy()


@pytest.mark.parametrize(
    ("run", "options", "others"),
    [
        ("past", {"baseline": "past", "past_s": (2, 12)}, []),
        ("subject", {"baseline": "subject"}, []),
        ("subject", {"baseline": "subject"}, ["1.edf", "4.edf"]),
    ],
)
def test_predict_gives_what_numpy_gives_on_the_raw_file(study, run, options, others):
    root, _ = study
    model = load_model(root / run)
    own = measures_of(root / "0.edf", model)
    pool = np.vstack([own, *(measures_of(root / name, model) for name in others)])
    log = model.network.features.context.log.numpy()
    values = brute_force(own, 2.0 * SOUND, own, 2.0 * SOUND, log, 2.0, mean_s=[6], pool=pool, **options)
    expected = model.network.head(torch.tensor(values, dtype=torch.float32)).detach()
    predicted = load_run(root / run).predict(root / "0.edf", baseline=[root / name for name in others])
    np.testing.assert_allclose(shares(predicted)[SOUND], expected, atol=1e-4)
    assert predicted.note[[5, 22]].tolist() == ["flat channel", "marked bad"]


def test_later_signal_leaves_earlier_answers_as_they_were(study):
    root, _ = study
    x = signal_of(0, 1)
    changed = np.hstack([x[:, : 30 * RATE], 3 * x[:, 30 * RATE :]])
    answers = {}
    for run in ("past", "subject"):
        raws = [
            mne.io.RawArray(each * 1e-6, mne.create_info(CHANNELS, RATE, "eeg"), verbose=0) for each in (x, changed)
        ]
        answers[run] = [shares(load_run(root / run).predict(raw)) for raw in raws]
    np.testing.assert_array_equal(answers["past"][0][:15], answers["past"][1][:15])
    assert np.abs(answers["past"][0][15] - answers["past"][1][15]).max() > 1e-3
    assert np.nanmax(np.abs(answers["subject"][0][:15] - answers["subject"][1][:15])) > 1e-3


def test_only_the_files_of_baseline_are_pooled_and_each_once(study, cli):
    root, data = study
    first, second = root / "0.edf", root / "1.edf"

    def predicted(*words):
        err = cli("predict", root / "subject", *words, "--out", "p.csv").err
        return shares(pd.read_csv("p.csv"))[SOUND], " ".join(err.split())

    alone, _ = predicted(first)
    together, said = predicted(first, second)
    np.testing.assert_array_equal(together, alone)
    assert said.count("is its own baseline") == said.count("less history") == 1

    pooled, said = predicted(first, "--baseline", second)
    assert "own baseline" not in said
    assert np.abs(pooled - alone).max() > 1e-3
    Path("link.edf").symlink_to(second)
    np.testing.assert_array_equal(predicted(first, "--baseline", second, first, "link.edf")[0], pooled)

    cli("evaluate", root / "subject", "--out", "scored", *data)
    for table in ("scored/predictions.csv", root / "subject" / "predictions.csv"):
        np.testing.assert_allclose(shares(pd.read_csv(table).query("recording == '0.edf'")), pooled, atol=1e-4)


def test_what_context_cannot_use_is_refused_or_told(study, cli):
    root, _ = study
    refused = cli("predict", root / "past", root / "0.edf", "--baseline", root / "1.edf", status=2)
    assert "context.baseline=subject" in refused.err
    shutil.copy(root / "1.edf", "other.edf")
    words = ["predict", root / "subject", root / "0.edf", "--baseline", "other.edf", "--out", "other.edf"]
    assert "one of the inputs" in cli(*words, status=2).err
    with pytest.raises(GlasswaveError, match="recording and time"):
        load_run(root / "past").predict(np.zeros((1, 2, 256)))
    short = write_edf(Path("short.edf"), signal_of(0, 1)[:, : 4 * RATE], RATE, CHANNELS)
    with pytest.warns(GlasswaveWarning) as told:
        load_run(root / "card").predict(short)
    said = " ".join(str(note.message) for note in told)
    assert "only 2 sound windows" in said
    assert "too short for context" in said


def test_explain_shows_the_own_value_and_the_baseline_or_mean(study, cli):
    root, _ = study
    model = load_model(root / "card")
    own = measures_of(root / "0.edf", model)
    names = [column.name for column in model.network.features.extractor.columns()]
    log = model.network.features.context.log.numpy()
    means = brute_force(own, 2.0 * SOUND, own, 2.0 * SOUND, log, 2.0, mean_s=[6])[:, len(names) :]
    row = SOUND.tolist().index(11)
    said = " ".join(cli("explain", root / "card", root / "0.edf", "--at", 22).out.split())
    sentences = re.findall(r"Line \d+: (.+?) is ([\d.]+)\D*? in this window; (.+?) is ([\d.]*\d)", said)
    assert {words for _, _, words, _ in sentences} == {"this recording's usual", "the mean of the last 6 s"}
    for name, value, words, other in sentences:
        column = names.index(name)
        assert float(value) == pytest.approx(own[row, column], rel=0.01)
        expected = means[row, column] if "mean" in words else np.median(own[:, column])
        assert float(other) == pytest.approx(expected, rel=0.01)
