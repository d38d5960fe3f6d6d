import io
import json

import edfio
import numpy as np
import pandas as pd
import pytest
import torch
from support.making import QUICK, config_of, noise, rhythms, write_csv, write_edf
from support.places import STORED
from support.processes import extra_memory_mb

from glasswave import read_recording
from glasswave.data.loading import load_windows
from glasswave.data.sources.simulated import CHANNELS
from glasswave.runs.store import load_model
from glasswave.workflows import predict

RUN = STORED / "1" / "gmdh"


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_prediction_preprocesses_as_training_did(cli, tmp_path):
    x, y, _ = rhythms(2, each=4, channels=3, samples=2000, sfreq=200)
    for number, label in enumerate(y):
        write_edf(tmp_path / "data" / "=@"[label] / f"{number}.edf", x[number] + 300, 200, ["C3", "C4", "A1"])
    options = ["data=folder", "data.path=data", "data.window_s=2", "model=mlp", *QUICK[3:]]
    options += [
        "preprocess.resample=128",
        "preprocess.bandpass=[1,40]",
        "preprocess.notch=50",
        "preprocess.reference=A1",
    ]
    cli("train", *options, "hydra.run.dir=run")
    write_edf(tmp_path / "new_eeg.edf", [*(x[0, ::-1] + 300), x[1, 0]], 200, ["A1", "EEG c4-Ref", "C3.", "Oz"])
    out = cli("predict", "run", "new_eeg.edf", "--out", "out.csv", "--events", "events").out
    table, windows = pd.read_csv(tmp_path / "out.csv"), load_windows(config_of(*options))
    expected = torch.jit.load(tmp_path / "run/model.pt")(torch.from_numpy(windows.x[windows.recordings == "=/0.edf"]))
    np.testing.assert_allclose(table[["p_=", "p_@"]], expected.detach(), atol=1e-5)
    assert (table.start_s.tolist(), set(table.predicted)) == ([0, 2, 4, 6, 8], {"'="})
    assert out.startswith("new_eeg.edf: = (mean probability")
    assert pd.read_csv(tmp_path / "events/new_events.tsv", sep="\t").values.tolist()[0][:3] == [0, 10, "'="]
    assert json.loads((tmp_path / "run/model.json").read_text(encoding="utf-8"))["channels"] == ["C3", "C4"]


@pytest.mark.parametrize("model", ["rule_net", "gmdh"])
def test_many_blocks_give_what_the_whole_model_gives(model, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(predict, "BLOCK_SAMPLES", 6 * 256 * 3)
    path = write_edf(tmp_path / "a.edf", noise(6, 256 * 40) * np.linspace(0.2, 2, 256 * 40), 128, CHANNELS)
    threads = torch.get_num_threads()
    torch.set_num_threads(3)
    try:
        table = pd.read_csv(io.StringIO(cli("predict", STORED / "1" / model, path).out))
        assert torch.get_num_threads() == 3
    finally:
        torch.set_num_threads(threads)
    x = torch.from_numpy(read_recording(path).data).float().view(6, 40, 256).transpose(0, 1)
    np.testing.assert_allclose(table.filter(like="p_"), load_model(STORED / "1" / model).network(x).detach(), atol=1e-4)
    assert table.start_s.tolist() == list(range(0, 80, 2))


def test_one_bad_file_does_not_stop_the_others(cli, tmp_path):
    write_edf(tmp_path / "good.edf", noise(6, 1024), 256, CHANNELS)
    write_edf(tmp_path / "lacking.edf", noise(5, 512), 128, CHANNELS[1:])
    write_edf(tmp_path / "short.edf", noise(6, 128), 128, CHANNELS)
    done = cli("predict", RUN, "lacking.edf", "absent.edf", "good.edf", "short.edf", status=2)
    assert pd.read_csv(io.StringIO(done.out)).recording.tolist() == ["good.edf"] * 2
    for words in ("lacking.edf: missing channel F3", "absent.edf does not exist", "window of 2 s", "3 of 4 files"):
        assert words in done.err


def test_gaps_and_faults_get_no_label(cli, tmp_path):
    data = noise(6, 1100)
    data[2, 600] = np.nan
    write_csv(tmp_path / "a.csv", data, 128, CHANNELS, np.r_[0:300, 1280:2080] / 128)
    done = cli("predict", STORED / "1/sradial", "a.csv")
    table = pd.read_csv(io.StringIO(done.out), keep_default_na=False)
    assert (table.start_s.tolist(), table.note.tolist()) == ([0, 10, 12, 14], ["", "", "missing samples", ""])
    assert [row.predicted in row.compatible.split("|") and row.predicted != "" for row in table.itertuples()] == [
        True,
        True,
        False,
        True,
    ]
    assert "1 of 4 windows are flat or lack samples on C3" in done.err


def test_a_model_that_abstains_is_explained_by_its_leading_class(cli, stored_run, tmp_path):
    run = stored_run("rule_neuron")
    with np.load(run / "expected.npz") as stored:
        x, probabilities = stored["x"].astype(float), stored["probabilities"]
    path = write_edf(tmp_path / "a.edf", np.concatenate(x[probabilities.argmax(1) == 0], 1), 128, CHANNELS)
    decided = cli("explain", run, path).out.splitlines()
    stored = json.loads((run / "model.json").read_text(encoding="utf-8"))
    stored["model"]["tolerance"] = 1e-6
    (run / "model.json").write_text(json.dumps(stored), encoding="utf-8")
    abstained = cli("explain", run, path).out.splitlines()
    assert "abstains on every window" in abstained[0]
    assert abstained[2:] == [decided[2].replace(": awake (", ": abstained ("), *decided[3:]]


def test_no_input_is_overwritten(cli, tmp_path):
    before = write_csv(tmp_path / "a.csv", noise(6, 512), 128, CHANNELS).read_bytes()
    (tmp_path / "a_events.tsv").write_text("onset\tduration\n")
    assert "one of the inputs" in cli("predict", RUN, "a.csv", "--out", "./a.csv", status=2).err
    assert "is no prediction" in cli("predict", RUN, "a.csv", "--events", ".", status=2).err
    cli("predict", RUN, "absent.csv", "--out", "a.csv", status=2)
    assert (tmp_path / "a.csv").read_bytes() == before


@pytest.mark.slow
def test_a_day_of_eeg_streams_in_under_a_gigabyte(tmp_path):
    names = [*CHANNELS, *(f"P{number}" for number in range(13))]
    path = write_edf(tmp_path / "day.edf", noise(19, 256 * 600), 256, names)
    content, size = path.read_bytes(), edfio.read_edf(path).bytes_in_header_record
    with path.open("wb") as file:
        file.writelines([content[:size].replace(b"600     ", b"86400   "), *[content[size:]] * 144])
    imports = "import torchaudio, glasswave.cli.predict; from glasswave.cli.main import main"
    words = ["predict", str(RUN), str(path), "--out", str(tmp_path / "out.csv")]
    try:
        assert extra_memory_mb(imports, f"assert main({words}) == 0") < 500
    finally:
        path.unlink()
    assert len(pd.read_csv(tmp_path / "out.csv")) == 43200


def test_inspect(cli, tmp_path):
    write_edf(tmp_path / "a.edf", noise(3, 512) * [[1], [0], [1]], 128, ["Cz", "Pz", "ECG"], "mV", [(1, 2, "[blink]")])
    lines = [" ".join(line.split()) for line in cli("inspect", "a.edf").out.splitlines()]
    assert {"128 Hz, 512 samples (4 s), 2 channels", "Pz mV 0 to 0 flat", "ECG ECG", "[blink] 1 2"} <= set(lines)
    assert "does not exist" in cli("inspect", "b.edf", status=2).err
