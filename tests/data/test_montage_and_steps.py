import io

import mne
import numpy as np
import pandas as pd
import pytest
from support.making import noise, write_csv, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, load_dataset
from glasswave.data import windowing
from glasswave.data.bipolar import PAIRS, pairs_in
from glasswave.data.preprocessing import Preprocessing
from glasswave.io.stream import Stream

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
ELECTRODES = list(dict.fromkeys(electrode for pair in PAIRS for electrode in pair.split("-")))


def by_mne(data):
    raw = mne.io.RawArray(data, mne.create_info(ELECTRODES, 100, "eeg"), verbose="error")
    ends = map(list, zip(*(pair.split("-") for pair in PAIRS), strict=True))
    return mne.set_bipolar_reference(raw, *ends, verbose="error").get_data(PAIRS)


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_referential_and_bipolar_recordings_share_a_dataset_and_a_model(cli, tmp_path):
    old = [f"EEG {name.upper()}-REF".replace("T7", "T3").replace("P8", "T6") for name in ELECTRODES]
    signals = [noise(19, 800, seed) * (1 + seed // 2) for seed in range(4)]
    for seed, data in enumerate(signals):
        rows, names = (data, old) if seed % 2 else (by_mne(data)[::-1], [pair.upper() for pair in PAIRS[::-1]])
        write_edf(tmp_path / "data" / "ab"[seed // 2] / f"{seed}.edf", rows, 100, names)
    found = load_dataset("folder", path=tmp_path / "data", window_s=8, reference="bipolar")
    assert (found.channels, len(PAIRS)) == (PAIRS, 18)
    np.testing.assert_allclose(found.X, [by_mne(data) for data in signals], atol=0.02)
    words = ["data=folder", "data.path=data", "data.window_s=1", "preprocess.reference=bipolar", "protocol.folds=2"]
    cli("train", *words, "model=knn", "trainer.max_epochs=0", "hydra.run.dir=run")
    write_edf(tmp_path / "same.edf", by_mne(signals[1]), 100, PAIRS)
    table = pd.read_csv(io.StringIO(cli("predict", "run", "data/a/1.edf", "same.edf").out))
    np.testing.assert_allclose(table.p_a[:8], table.p_a[8:], atol=1e-3)
    write_edf(tmp_path / "lacking.edf", signals[1][1:], 100, old[1:])
    assert "bipolar Fp1-F7, Fp1-F3 cannot be derived" in cli("predict", "run", "lacking.edf", status=2).err


def test_a_pair_needs_one_reference_and_may_come_reversed():
    assert pairs_in(["F3-A2", "C3-A2", "P3-A1", "O1-A1", "Pz-Cz", "ECG"]) == ["F3-C3", "P3-O1", "Cz-Pz"]
    steps = Preprocessing(reference="bipolar").resolve(["Pz-Cz"], 100)
    x = noise(1, 100)[None]
    np.testing.assert_allclose(steps.apply_to_segments(x, 100, ["Pz-Cz"]), -x, atol=1e-4)
    with pytest.raises(GlasswaveError, match="needs neighbouring 10-20 electrodes"):
        Preprocessing(reference="bipolar").resolve(["C3", "C4"], 100)


def test_pairs_that_some_recordings_lack_and_missing_samples(tmp_path):
    data = noise(4, 400)
    data[3, 10] = np.nan
    data[0, 250] = np.nan
    write_csv(tmp_path / "a/1.csv", data, 100, ["F3", "C3", "P3", "Oz"])
    write_csv(tmp_path / "b/2.csv", noise(2, 400, 1), 100, ["F3", "C3"])
    with pytest.warns(GlasswaveWarning, match=r"C3-P3 \(not in b/2.csv\)"):
        found = load_dataset("folder", path=tmp_path, window_s=1, reference="bipolar")
    assert (found.channels, found.start_s[found.y == "a"].tolist()) == (["F3-C3"], [0, 1, 3])


@pytest.mark.parametrize("step", [1, 37, 100, 230])
@pytest.mark.parametrize("steps", [Preprocessing(), Preprocessing(resample=100, bandpass=(1, 30))])
def test_windows_at_any_step_are_slices_of_the_whole(step, steps, tmp_path, monkeypatch):
    data = noise(2, 1500)
    data[1, 700] = np.nan
    path = write_csv(tmp_path / "a.csv", data, 250, ["C3", "C4"])
    rate = steps.rate(250)
    steps = steps.resolve(["C3", "C4"], 250)
    length = round(6 * rate)
    (whole,) = next(windowing.Windower(Stream(path), steps, length).blocks()).x
    monkeypatch.setattr(windowing, "BLOCK_SAMPLES", 3000)
    windower = windowing.Windower(Stream(path), steps, 100, step)
    x, start_s, missing, _ = map(np.concatenate, zip(*windower.blocks(), strict=True))
    starts = np.arange(0, length - 99, step)
    assert windower.count() == len(starts)
    np.testing.assert_allclose(start_s, starts / rate)
    assert missing[:, 1].tolist() == [int(s * 250 / rate) <= 700 < int((s + 100) * 250 / rate) for s in starts]
    sound = ~missing.any(1)
    np.testing.assert_allclose(x[sound], np.array([whole[:, s : s + 100] for s in starts])[sound], atol=0.05)


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_overlapping_windows_stay_within_their_label_and_group(cli, tmp_path):
    for subject in range(4):
        write_edf(
            tmp_path / f"d/{subject}.edf", noise(1, 1000, subject), 100, ["Cz"], annotations=[(0, 4, "a"), (4, 6, "b")]
        )
    words = ["data=annotated", "data.path=d", "data.window_s=2", "data.step_s=0.5", "model=knn", "trainer.max_epochs=0"]
    cli("train", *words, "protocol.folds=2", "hydra.run.dir=run")
    table = pd.read_csv(tmp_path / "run/predictions.csv")
    assert table.groupby("label").start_s.agg(["min", "max", "count"]).values.tolist() == [[0, 2, 20], [4, 8, 36]]
    assert table.groupby("recording").fold.nunique().max() == 1
    assert "less than one sample" in cli("train", *words, "data.step_s=0.001", status=2).err


def test_a_table_of_windows_can_be_bipolar(tmp_path):
    x = noise(12, 32).reshape(6, 2, 32)
    table = pd.DataFrame(x.reshape(6, -1), columns=[f"{name}_{n}" for name in ("F3", "C3") for n in range(32)])
    table.assign(y=list("ababab")).to_csv(tmp_path / "t.csv", index=False)
    found = load_dataset("table", path=tmp_path / "t.csv", sfreq=100, reference="bipolar")
    np.testing.assert_allclose(found.X, x[:, :1] - x[:, 1:], atol=1e-4)
