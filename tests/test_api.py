import io
import json
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.signal
from support.former_text import in_todays_words
from support.making import noise, rhythms, write_csv, write_edf
from support.places import STORED

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning, load_dataset, load_run
from glasswave.data.sources.simulated import CHANNELS

RUN = STORED / "1" / "scorecard"


def test_a_dataset_from_python_with_preprocessing(tmp_path):
    for number, name in enumerate(["a/s1", "b/s1", "b/s2"]):
        write_edf(tmp_path / f"{name}.edf", noise(3, 400, number), 100, ["C3", "C4", "ECG"])
    with pytest.warns(GlasswaveWarning, match="Channels not used: ECG"):
        data = load_dataset("folder", path=tmp_path, window_s=2, subject_pattern=r"(s\d)\.edf", reference="C4")
    assert (data.y.tolist(), data.groups.tolist()) == (list("aabbbb"), ["s1"] * 4 + ["s2"] * 2)
    assert (data.sfreq, data.channels, data.start_s.tolist()) == (100, ["C3"], [0, 2] * 3)
    np.testing.assert_allclose(data.X[3, 0], np.subtract(*noise(3, 400, 1)[:2, 200:]), atol=0.01)
    assert repr(data) == "<Dataset (6, 1, 200) at 100 Hz, 2 groups; a: 2, b: 4>"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [("cloud", {}, "no data=cloud"), ("folder", {"colour": 1}, "no option colour"), ("folder", {}, "needs data.path")],
)
def test_mistakes_in_loading_a_dataset(source, options, message):
    with pytest.raises(GlasswaveError, match=message):
        load_dataset(source, **options)


def test_a_run_from_python_agrees_with_the_command(cli, tmp_path):
    data = noise(6, 2560) * np.linspace(0.3, 3, 2560)
    data[2, 600] = np.nan
    path, run = write_csv(tmp_path / "a.csv", data, 256, CHANNELS), load_run(str(RUN))
    raw = mne.io.RawArray(data[::-1] * 1e-6, mne.create_info(CHANNELS[::-1], 256, "eeg"), verbose="error")
    before, expected = raw.get_data(), pd.read_csv(io.StringIO(cli("predict", RUN, path).out)).fillna({"note": ""})
    for recording in (path, raw):
        with pytest.warns(GlasswaveWarning, match="1 of 5 windows"):
            pd.testing.assert_frame_equal(run.predict(recording).iloc[:, 1:], expected.iloc[:, 1:], check_dtype=False)
    assert expected.predicted.isna().tolist() == [False, True, False, False, False]
    np.testing.assert_array_equal(raw.get_data(), before)
    assert run.explain() == in_todays_words((RUN / "rules.txt").read_text(encoding="utf-8"))
    assert run.metrics == json.loads((RUN / "metrics.json").read_text(encoding="utf-8"))
    with pytest.raises(GlasswaveError, match="not ndarray"):
        run.predict(data)
    with pytest.raises(GlasswaveError, match="is no run"):
        load_run(tmp_path)


def test_the_estimator_preprocesses_alike_in_fit_and_predict_and_after_pickling():
    x, y, _ = rhythms(2, channels=3, samples=512, sfreq=256)
    x[:, 2] = noise(48, 512)
    shared = noise(48, 512, 1)[:, None] * 10
    hum = 300 * np.sin(2 * np.pi * 50 * np.arange(512) / 256) * [[1], [-1], [0]]
    options = {"preprocess.resample": 128, "preprocess.bandpass": [None, 30], "preprocess.reference": "Cz"}
    clf = EEGClassifier("mlp", features="band_power", sfreq=256, channels=["C3", "C4", "Cz"], options=options)
    clf.fit(x + shared + hum, y)
    assert (clf.module_.n_channels, clf.module_.n_samples) == (2, 256)
    assert clf.score(x, y) == 1
    low_passed = scipy.signal.filtfilt(scipy.signal.firwin(113, 33.75, fs=256), 1, x[:, :2] - x[:, 2:])[..., ::2]
    assert (
        np.corrcoef(clf._input_spec.windows(x + shared + hum)[..., 40:-40].ravel(), low_passed[..., 40:-40].ravel())[
            0, 1
        ]
        > 0.99
    )
    assert np.array_equal(pickle.loads(pickle.dumps(clf)).predict_proba(x + hum), clf.predict_proba(x + hum))


def test_a_bipolar_estimator_takes_bipolar_epochs_too():
    x, y, _ = rhythms(2, channels=3)
    options = {"preprocess.reference": "bipolar", "trainer.max_epochs": 2}
    clf = EEGClassifier("mlp", sfreq=128, channels=["F3", "C3", "P3"], options=options).fit(x, y)
    pairs = mne.EpochsArray(
        np.diff(x, axis=1) * -1e-6, mne.create_info(["F3-C3", "C3-P3"], 128, "eeg"), verbose="error"
    )
    np.testing.assert_allclose(clf.predict_proba(pairs), clf.predict_proba(x), atol=1e-4)
