"""Rates that differ only by rounding are one rate."""

import edfio
import mne
import numpy as np
import pytest
from support.making import noise, write_edf

from glasswave import load_dataset, read_recording

NAMES = ["C3", "C4"]


def test_an_edf_record_that_lasts_no_whole_second(tmp_path):
    signal = edfio.EdfSignal(noise(1, 1750)[0], 250, label="Cz", physical_dimension="uV")
    edfio.Edf([signal], data_record_duration=0.7).write(tmp_path / "a.edf")
    assert read_recording(tmp_path / "a.edf").sfreq == 250


@pytest.mark.parametrize(("rate", "expected"), [(173.61, 173.61), (600.614990234375, 600.614990234375)])
def test_a_rate_in_float32(tmp_path, rate, expected):
    raw = mne.io.RawArray(noise(2, 1000) * 1e-6, mne.create_info(NAMES, rate, "eeg"), verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert read_recording(tmp_path / "a_raw.fif").sfreq == expected


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(("interval", "same"), [("3333.333", True), ("3333", True), ("3333.34", True), ("3300", False)])
def test_a_study_is_low_passed_only_for_rates_that_differ(tmp_path, interval, same):
    write_edf(tmp_path / "a/1.edf", noise(2, 3000, 1), 300, NAMES)
    (folder := tmp_path / "b").mkdir()
    data = noise(2, 3000, 2)
    data.T.astype("<f4").tofile(folder / "2.eeg")
    (folder / "2.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=2.eeg\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval={interval}\n[Binary Infos]\n"
        "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=C3,,1,uV\nCh2=C4,,1,uV\n"
    )
    dataset = load_dataset("folder", path=tmp_path, window_s=2)
    assert dataset.sfreq == 300
    assert np.allclose(dataset.X[-1], data[:, -600:], atol=1e-3) == same
