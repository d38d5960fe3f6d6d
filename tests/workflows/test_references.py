import json
import warnings

import mne
import numpy as np
import pytest
import torch
from support.making import config_of, noise, write_edf
from support.outputs import without_report

from glasswave import GlasswaveError, load_run
from glasswave.cli.main import main
from glasswave.data.loading import load_windows
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.labelled_files import open_files
from glasswave.data.recordings.marks import MarkReader
from glasswave.data.recordings.spans import Labelling
from glasswave.runs.store import load_model
from glasswave.workflows.deploy import export_continuous
from glasswave.workflows.predictor import PredictOptions, Predictor

RATE = 64
EEG = noise(2, 20 * RATE, seed=20) / 2
MASTOIDS = noise(2, 20 * RATE, seed=21) * 3
DERIVED = ["C3-M2", "C4-M1"]
ELECTRODES = ["C3", "C4", "M2", "M1"]
UNREFERENCED = np.vstack([EEG + MASTOIDS, MASTOIDS])


def fif(path, data, names, bads=()):
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(names, RATE, "eeg"), verbose="error")
    raw.info["bads"] = list(bads)
    path.parent.mkdir(exist_ok=True)
    raw.save(path, fmt="double", overwrite=True, verbose="error")
    return path


def loaded(folder, *words):
    return load_windows(config_of("data=folder", f"data.path={folder}", "data.window_s=2", *words))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("references")
    for number in range(4):
        signal = noise(2, 20 * RATE, number) * (0.5, 1.5)[number % 2]
        write_edf(folder / "data" / ("quiet", "loud")[number % 2] / f"{number}.edf", signal, RATE, DERIVED)
    words = ["data=folder", f"data.path={folder / 'data'}", "data.window_s=2", "model=mlp", "features=band_power"]
    words += ["protocol.folds=2", "trainer.max_epochs=2"]
    with without_report():
        assert (
            main(["train", *words, "protocol.folds=2", "trainer.max_epochs=2", f"hydra.run.dir={folder / 'run'}"]) == 0
        )
    return folder / "run"


def predicted(run, path, **channel):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Predictor(run, load_model(run), PredictOptions(channel=channel)).predict(path)


def reference_doubts(prediction):
    return [doubt for doubt in prediction.doubts if "reference differs" in doubt]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_training_derives_what_one_recording_has(order, tmp_path):
    fif(tmp_path / order[0] / "1_raw.fif", EEG[::-1], DERIVED)
    fif(tmp_path / order[1] / "2_raw.fif", UNREFERENCED, ELECTRODES)
    windows = loaded(tmp_path)
    assert list(windows.channels) == DERIVED
    np.testing.assert_allclose(np.hstack(windows.x[windows.recordings == f"{order[1]}/2_raw.fif"]), EEG, atol=1e-3)
    assert not any("reference differs" in note for note in windows.notes)


def test_training_derives_nothing_from_a_bad_electrode(tmp_path):
    fif(tmp_path / "a/1_raw.fif", EEG[::-1], DERIVED)
    fif(tmp_path / "b/2_raw.fif", UNREFERENCED, ELECTRODES, bads=["M1"])
    assert loaded(tmp_path).channels == ("C3-M2",)
    assert any("marked bad: C4-M1 in b/2" in note for note in loaded(tmp_path, "data.channels=[C4-M1]").notes)


def test_training_tells_of_a_reference_unless_it_cancels(tmp_path):
    fif(tmp_path / "a/1_raw.fif", EEG, ["C3-M2", "C4-M2"])
    fif(tmp_path / "b/2_raw.fif", MASTOIDS, ["C3", "C4"])
    assert any("C3 stands for C3-M2 in b/2_raw.fif" in note for note in loaded(tmp_path).notes)
    assert not any("stands for" in note for note in loaded(tmp_path, "preprocess.reference=average").notes)


def test_a_pair_beside_its_electrodes_is_not_added(tmp_path):
    fif(tmp_path / "a/1_raw.fif", np.vstack([EEG, EEG[0] - EEG[1]]), ["C3", "C4", "C3-C4"])
    fif(tmp_path / "b/2_raw.fif", MASTOIDS, ["C3", "C4"])
    assert loaded(tmp_path).channels == ("C3", "C4")


def test_recordings_that_share_nothing_get_an_example(tmp_path):
    fif(tmp_path / "a/1_raw.fif", EEG[:1], ["C3-A1"])
    fif(tmp_path / "b/2_raw.fif", EEG[1:], ["CZ-A1"])
    with pytest.raises(GlasswaveError, match=r"'data.rename=\{CZ-A1:C3-A1\}'"):
        loaded(tmp_path)


def test_renaming_while_files_are_opened(tmp_path):
    first = fif(tmp_path / "1_raw.fif", EEG, ["CZ-A1", "O1"])
    second = fif(tmp_path / "2_raw.fif", EEG, ["C3-A1", "O1"], bads=["O1"])
    entries = [Entry(path, path.name, label="a") for path in (first, second)]

    def channels(rename):
        files = open_files(entries, Labelling(None, None, 2, 2), MarkReader(None), None, None, [], rename)
        return [file.stream.channels for file in files]

    assert channels({"Cz-A1": "C3-A1", "O1": "Oz"}) == [["C3-A1", "Oz"], ["C3-A1"]]
    with pytest.raises(GlasswaveError, match=r"CZ-A1, O1 of .* the one name O1"):
        channels({"CZ-A1": "O1"})
    with pytest.raises(GlasswaveError, match="no recording has a channel Pz"):
        channels({"Pz": "Oz"})


@pytest.mark.slow
def test_predict_derives_or_doubts(run, tmp_path):
    derived = predicted(run, fif(tmp_path / "a_raw.fif", UNREFERENCED, ELECTRODES))
    np.testing.assert_allclose(derived.window(0)[0], EEG[:, : 2 * RATE], atol=1e-3)
    assert not reference_doubts(derived)
    plain = fif(tmp_path / "b_raw.fif", EEG, ["C3", "C4_M1"])
    assert "C3 stands for C3-M2." in reference_doubts(predicted(run, plain))[0]
    assert not reference_doubts(predicted(run, plain, **{"C3-M2": "C3"}))


@pytest.mark.slow
def test_channel_option_overrides_the_derivation(run, tmp_path):
    path = fif(tmp_path / "a_raw.fif", UNREFERENCED, ["C3", "C4", "TP10", "M1"])
    np.testing.assert_allclose(predicted(run, path, M2="TP10").window(0)[0], EEG[:, : 2 * RATE], atol=1e-3)
    as_it_is = predicted(run, path, **{"C3-M2": "C3", "C4-M1": "C4"})
    np.testing.assert_allclose(as_it_is.window(0)[0], UNREFERENCED[:2, : 2 * RATE], atol=1e-3)


@pytest.mark.slow
def test_a_bad_reference_is_a_bad_input(run, tmp_path):
    path = fif(tmp_path / "a_raw.fif", UNREFERENCED, ELECTRODES, bads=["M2"])
    with pytest.raises(GlasswaveError, match=r"M2, which gives C3-M2, is marked bad.*--channel C3-M2=C3-M2"):
        load_run(run).predict(path)
    trusted = predicted(run, path, **{"C3-M2": "C3-M2"})
    np.testing.assert_allclose(trusted.window(0)[0], EEG[:, : 2 * RATE], atol=1e-3)


@pytest.mark.slow
def test_predict_renames_as_training_did(run, tmp_path):
    record = json.loads((run / "run.json").read_text(encoding="utf-8"))
    record["config"]["data"]["rename"] = {"Left": "C3-M2", "Absent": "C4-M1"}
    (tmp_path / "run.json").write_text(json.dumps(record), encoding="utf-8")
    (tmp_path / "model.json").write_bytes((run / "model.json").read_bytes())
    path = fif(tmp_path / "a_raw.fif", UNREFERENCED, ["Left", "C4-M1", "Oz", "Pz"])
    for channel, rows in [({}, [0, 1]), ({"C3-M2": "Oz"}, [2, 1]), ({"C3-M2": "Pz", "C4-M1": "Left"}, [3, 0])]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            prediction = Predictor(tmp_path, load_model(run), PredictOptions(channel=channel)).predict(path)
        np.testing.assert_allclose(prediction.window(0)[0], UNREFERENCED[rows, : 2 * RATE], atol=1e-3)


@pytest.mark.slow
def test_the_continuous_export_derives(run, tmp_path):
    export_continuous(load_model(run), tmp_path / "model.pt", RATE, ELECTRODES)
    expected = load_model(run).network(torch.from_numpy(np.stack(np.split(EEG, 10, 1))).float())
    found = torch.jit.load(tmp_path / "model.pt")(torch.from_numpy(UNREFERENCED))
    np.testing.assert_allclose(found, expected.detach(), atol=1e-4)
    with pytest.warns(UserWarning, match="C3 stands for C3-M2"):
        export_continuous(load_model(run), tmp_path / "model.pt", RATE, ["C3", "C4-M1"])
