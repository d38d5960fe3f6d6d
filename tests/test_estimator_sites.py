"""The estimator, FIF files and predicting, on a simulated cap whose names are no 10-20 sites."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest

from glasswave import EEGClassifier, GlasswaveWarning, load_run
from glasswave.data.sites import Montage
from glasswave.io.stream import Stream

BIOSEMI = [f"{bank}{pin + 1}" for bank in "ABCD" for pin in range(32)]
LABELS = np.arange(20) % 2
SIGNAL = np.random.default_rng(0).normal(0, 1e-5, (20, 128, 64)) * (1 + LABELS[:, None, None])
INFO = mne.create_info(BIOSEMI, 64, "eeg")
QUICK = {"trainer.max_epochs": 1}


def test_a_pickle_keeps_the_sites_as_plain_values():
    epochs = mne.EpochsArray(SIGNAL, INFO, verbose="error")
    with pytest.warns(GlasswaveWarning, match="biosemi128"):
        model = EEGClassifier(channels=["C3", "C4", "D3"], options=QUICK).fit(epochs, LABELS)
    stored = pickle.dumps(model)
    assert b"glasswave.features.base" not in stored
    columns = pickle.loads(stored).module_.features.columns()
    assert {column.channels for column in columns if column.measure == "asymmetry"} == {("D3", "C3")}


def test_a_model_of_10_20_sites_warns_of_a_cap_with_banks():
    model = EEGClassifier(sfreq=64, channels=["C3", "C4"], options=QUICK).fit(SIGNAL[:, :2] * 1e6, LABELS)
    with pytest.warns(GlasswaveWarning, match="C3, C4 are electrodes of a biosemi128 cap"):
        model.predict(mne.EpochsArray(SIGNAL, INFO, verbose="error"))


def test_a_run_warns_of_a_cap_with_banks():
    run = load_run(Path(__file__).parent / "runs" / "bank_cap" / "run")
    with pytest.warns(GlasswaveWarning, match="takes them for 10-20 sites"):
        run.predict(mne.io.RawArray(np.hstack(SIGNAL[::2]), INFO, verbose="error"))


def test_a_fif_file_gives_its_positions(tmp_path):
    raw = mne.io.RawArray(np.hstack(SIGNAL), INFO, verbose="error").set_montage("biosemi128").pick(["C3", "C4"])
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert min(Montage.of_stream(Stream(tmp_path / "a_raw.fif")).site("C3").position) > 0
