"""Folders, summaries, annotations, other channel names, bad marks and ties."""

import errno
import io
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from support.making import QUICK, noise, write_edf
from support.places import STORED
from support.timelines import decisions_of

from glasswave import GlasswaveError, GlasswaveWarning, load_dataset, load_run
from glasswave.data.sources.simulated import CHANNELS
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.report.text.verdict import verdict_line, verdict_of
from glasswave.system.atomic import write_text

RUN = STORED / "1" / "gmdh"
pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")


def changing_signal(seed=3):
    """Simulated EEG that is awake, drowsy and in a seizure for 8 s each."""
    return np.concatenate(load_dataset("simulated", subjects=1, windows=4, window_s=2, seed=seed).X, 1).astype(float)


def raw_of(x):
    return mne.io.RawArray(x * 1e-6, mne.create_info(list(CHANNELS), 128, "eeg"), first_samp=300, verbose="error")


def test_a_folder_gets_a_summary_row_for_each_recording(cli):
    write_edf(Path("in/x/1.edf"), changing_signal(), 128, CHANNELS, annotations=[(3, 2, "BAD_blink")])
    write_edf(Path("in/y/1.edf"), changing_signal(4), 128, CHANNELS)
    write_edf(Path("in/y/2.edf"), noise(5, 512), 128, CHANNELS[1:])
    Path("in/README.txt").write_text("Notes")
    cli("predict", RUN, "in", "--out", "out.csv", "--summary", "summary.csv", "--annotations", "marks", status=2)
    table, summary = pd.read_csv("out.csv"), pd.read_csv("summary.csv", index_col="recording")
    assert summary.windows_used.to_dict() == {"in/x/1.edf": 10, "in/y/1.edf": 12, "in/y/2.edf": 0}
    means = table.groupby("recording")[["p_awake", "p_drowsy", "p_seizure"]].mean()
    assert summary.verdict[:2].tolist() == means.idxmax(axis=1).str.removeprefix("p_").tolist()
    np.testing.assert_allclose(summary.probability[:2], means.max(axis=1), atol=1e-5)
    assert table.note[:4].fillna("").tolist() == ["", "marked bad", "marked bad", ""]
    assert "marked bad" in summary.warnings.iloc[0] and "missing channel F3" in summary.warnings.iloc[2]
    assert sorted(map(str, Path("marks").rglob("*.edf"))) == ["marks/x/1_predicted.edf", "marks/y/1_predicted.edf"]


@pytest.mark.parametrize(
    "date", [None, datetime(2021, 3, 4, 23, 59, 58, 250000, UTC), datetime(1950, 1, 2, tzinfo=UTC)]
)
def test_annotations_lie_where_the_windows_do(cli, date):
    raw = raw_of(changing_signal()).set_meas_date(date)
    raw.save("a_raw.fif", verbose="error")
    table = pd.read_csv(io.StringIO(cli("predict", RUN, "a_raw.fif", "--annotations", ".").out))
    assert table.predicted.nunique() > 1
    for marks in (mne.read_annotations("a_raw_predicted.edf"), load_run(RUN).annotations(raw)):
        added = raw.copy().set_annotations(marks).annotations
        windows = np.round(added.duration / 2).astype(int)
        assert np.repeat(added.description, windows).tolist() == table.predicted.tolist()
        np.testing.assert_allclose(added.onset - raw.first_time, 2 * (windows.cumsum() - windows), atol=1e-5)
    if date and date.year > 1985:
        header = Path("a_raw_predicted.edf").read_bytes()
        assert header[168:184] == b"05.03.2100.00.00" and header[192:197] == b"EDF+C"


def test_no_foreign_file_is_replaced(cli):
    write_edf(Path("a.edf"), noise(6, 512), 128, CHANNELS)
    write_edf(Path("a_predicted.edf"), noise(6, 512), 128, CHANNELS)
    assert "is no prediction" in cli("predict", RUN, "a.edf", "--annotations", ".", status=2).err
    assert "one of the inputs" in cli("predict", RUN, "a.edf", "--summary", "a.edf", status=2).err
    assert "its own file" in cli("predict", RUN, "a.edf", "--summary", "b.csv", "--out", "./b.csv", status=2).err


def test_another_channel_stands_for_one_of_the_models(cli):
    x = changing_signal()
    expected = load_run(RUN).predict(write_edf(Path("a.edf"), x, 128, CHANNELS)).filter(like="p_")
    write_edf(Path("b.edf"), [*x[[1, 0]], *x[2:], 3 * x[0]], 128, ["F3", "F4", "C3", "C4", "O1", "AUX 2", "O2"])
    words = ["--channel", "F3=F4", "--channel", "f4=F3", "--channel", "O2=AUX 2"]
    table = pd.read_csv(io.StringIO(cli("predict", RUN, "b.edf", *words).out))
    np.testing.assert_allclose(table.filter(like="p_"), expected, atol=1e-6)
    assert "the model: missing channel Cz" in cli("predict", RUN, "b.edf", "--channel", "Cz=F3", status=2).err
    assert "b.edf: missing channel X" in cli("predict", RUN, "b.edf", "--channel", "F3=X", status=2).err
    assert "MODEL=FILE" in cli("predict", RUN, "b.edf", "--channel", "F3", status=2).err


def test_a_bad_channel_is_not_used_unless_it_is_named():
    run, raw = load_run(STORED / "1" / "mlp"), raw_of(changing_signal())
    expected = run.predict(raw)
    raw.info["bads"] = ["C3"]
    with pytest.raises(GlasswaveError, match="C3 is marked bad"):
        run.predict(raw)
    pd.testing.assert_frame_equal(run.predict(raw, channel={"C3": "C3"}), expected)


def test_bad_time_in_a_raw_gets_no_label():
    raw = raw_of(changing_signal()).set_annotations(mne.Annotations([4.5], [1], ["bad_blink"]))
    with pytest.warns(GlasswaveWarning, match="1 of 12 windows overlap a time that is marked bad"):
        assert np.flatnonzero(load_run(RUN).predict(raw).predicted.isna()).tolist() == [2]


def test_a_tie_is_called_a_tie():
    labelled = WindowAnswers(np.array([0.0, 2.0]), 2.0, decisions_of([0.3, 0.7]), np.array(["", ""]))
    line = verdict_line("a.edf", verdict_of(labelled, ["healthy", "ill"], None), doubtful=False)
    assert line == "a.edf: tie between healthy and ill (50.0% each; 2 windows)"


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_recording_unlike_the_training_data_is_doubtful_in_every_output(cli):
    cli("train", "data.window_s=2", "data.windows=4", "protocol.folds=2", "features=four_bands", "hydra.run.dir=run")
    outputs = ["--summary", "summary.csv", "--events", ".", "--annotations", ".", "--out", "out.csv"]
    for gain in (1, 0.1):
        write_edf(Path("a.edf"), gain * changing_signal(), 128, CHANNELS)
        done = cli("predict", "run", "a.edf", *outputs)
        texts = [done.out, done.err, cli("explain", "run", "a.edf").out, Path("a_predicted.edf").read_text()]
        texts += [
            Path("out.csv").read_text(),
            Path("a_events.tsv").read_text(),
            load_run("run").predict("a.edf").note[0],
        ]
        assert ["doubtful" in text for text in texts] == [gain != 1] * 7
        assert pd.read_csv("summary.csv").doubtful[0] == ("no" if gain == 1 else "yes")
    assert "gain" in done.err


@pytest.mark.parametrize("names_scratch", [True, False])
def test_an_error_about_an_output_names_the_users_file(tmp_path, monkeypatch, names_scratch):
    def refuse(path, *arguments, **options):
        raise OSError(errno.EACCES, "Permission denied", *[str(path)] * names_scratch)

    monkeypatch.setattr(Path, "write_text", refuse)
    with pytest.raises(PermissionError) as raised:
        write_text(tmp_path / "mine.csv", "")
    assert raised.value.filename == str(tmp_path / "mine.csv")


@pytest.mark.parametrize(("words", "key"), [([], "hydra.run.dir"), (["-m", "seed=0,1"], "hydra.sweep.dir")])
def test_ctrl_c_says_how_to_resume(cli, monkeypatch, words, key):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("glasswave.workflows.folds.fit", interrupt)
    error = cli("train", *QUICK, "features=four_bands", *words, status=130).err
    folder = error.split(f"{key}=")[1].split(",")[0]
    assert "To resume" in error and list(Path(folder).rglob("run.json"))
