import mne
import numpy as np
import pytest
import scipy.io
from support.making import noise

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io import reading
from glasswave.io.channels.names import find

DATA = noise(3, 400)
NAMES = ["Fp1", "Cz", "O2"]


def test_fif(tmp_path):
    info = mne.create_info([*NAMES, "heartbeat", "STI 014"], 200, ["eeg"] * 3 + ["ecg", "stim"])
    info["bads"] = ["O2"]
    raw = mne.io.RawArray(noise(5, 400) * 1e-6, info, first_samp=1000, verbose="error")
    raw.set_annotations(mne.Annotations([0.5, 1], [0.25, 0], ["spike", "EDGE boundary"]))
    raw.save(tmp_path / "a_raw.fif")
    recording = read_recording((tmp_path / "a_raw.fif").rename(tmp_path / "A.FIF"))
    np.testing.assert_allclose(recording.data, noise(5, 400)[:2], atol=1e-4)
    assert list(recording.left_out) == ["O2", "heartbeat", "STI 014"]
    assert recording.annotations == [(0.5, 0.25, "spike")]
    assert recording.stretches == [(0, 200, 0), (200, 400, 1)]


def test_brainvision_with_upper_case_extensions(tmp_path):
    DATA.T.astype("<f4").tofile(tmp_path / "A.EEG")
    channels = "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(NAMES, 1))
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=A.eeg\n"
    (tmp_path / "A.VHDR").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=A.vmrk\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=5000\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    (tmp_path / "A.VMRK").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\nMk1=Comment,rest,101,200,0\n"
    )
    recording = read_recording(tmp_path / "A.VHDR")
    np.testing.assert_allclose(recording.data, DATA, atol=1e-4)
    assert recording.annotations == [(0.5, 1, "Comment/rest")]
    (tmp_path / "A.EEG").unlink()
    with pytest.raises(GlasswaveError, match=r"companion file.*A\.eeg"):
        read_recording(tmp_path / "A.VHDR")


@pytest.mark.parametrize(
    "variables",
    [
        {"data": DATA, "fs": 200, "channels": NAMES},
        {"EEG": {"signal": DATA.T, "srate": 200, "labels": np.array(NAMES, dtype=object)}},
        {"recorded": DATA, "time": np.arange(400) / 200, "ch_names": NAMES},
        {"data": DATA, "sf": 200, "chan": NAMES, "freq": 12, "labels": ["rest"] * 400},
        {"cnt": {"hdr": {"fs": 1000, "label": ["a", "b", "c"]}, "x": DATA.T, "fs": 200, "clab": NAMES}},
        {"run": {"X": DATA.T, "trial": np.arange(20), "Sampling_Freq": "200 Hz", "ElectrodeNames": NAMES}},
    ],
)
def test_matlab(variables, tmp_path):
    scipy.io.savemat(tmp_path / "a.MAT", variables, appendmat=False)
    recording = read_recording(tmp_path / "a.MAT")
    assert (recording.sfreq, recording.channels) == (200, NAMES)
    assert np.array_equal(recording.data, DATA)


def test_numpy(tmp_path):
    np.save(tmp_path / "a.npy", DATA.T)
    np.savez(tmp_path / "a.npz", data=DATA / 1000, sfreq=200, channels=NAMES, unit="mV")
    assert np.array_equal(read_recording(tmp_path / "a.npy", 200).data, DATA)
    assert np.allclose(read_recording(tmp_path / "a.npz").data, DATA)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": DATA, "b": DATA}, r"several arrays \(a, b\)"),
        ({"data": np.zeros((4, 3, 100))}, "Epochs go to EEGClassifier"),
        ({"data": np.array([{}, []], dtype=object)}, "Pickled objects are never loaded"),
        ({"data": DATA, "channels": ["a", "b"]}, "names 2 channels"),
        ({"data": np.zeros((1100, 1200))}, "the limit is 1024"),
    ],
)
def test_unclear_arrays_are_refused(arrays, message, tmp_path):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(GlasswaveError, match=message):
        read_recording(tmp_path / "a.npz", 200)


def test_too_much_for_memory_is_refused(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", DATA)
    monkeypatch.setattr(reading, "MAX_SAMPLES", 1000)
    with pytest.raises(GlasswaveError, match="predict streams"):
        read_recording(tmp_path / "a.npy", 200)


@pytest.mark.parametrize(
    ("wanted", "available", "index"),
    [
        ("Fp1", ["EEG FP2-REF", "EEG Fp1-Ref"], 1),
        ("fp1", ["Fp1.", "Fp2."], 0),
        ("T3", ["T8", "T7"], 1),
        ("T7-P7", ["EEG T3-T5"], 0),
        ("C3", ["C3-A2"], 0),
        ("C3", ["C3-A1", "C3-A2"], None),
        ("Fp1", ["Fp1-F7"], None),
    ],
)
def test_names_match_whatever_their_decoration(wanted, available, index):
    assert find(wanted, available) == index


@pytest.mark.parametrize("y", [[1, np.nan, 2], [-1, np.nan, 1], [[1, 0, 0], [0, 0, 1]]])
def test_the_berlin_competition_layout(y, tmp_path):
    steps = (DATA.T * 10).astype(np.int16)
    info = {"fs": 200, "clab": NAMES, "classes": ["left", "foot"]}
    scipy.io.savemat(tmp_path / "a.mat", {"cnt": steps, "nfo": info, "mrk": {"pos": [1, 101, 201], "y": y}})
    with pytest.warns(GlasswaveWarning, match="0.1 µV"):
        recording = read_recording(tmp_path / "a.mat")
    np.testing.assert_allclose(recording.data, DATA, atol=0.1)
    assert recording.annotations == [(0, 0, "left"), (1, 0, "foot")]


def test_doubtful_rates(tmp_path):
    np.savez(tmp_path / "a.npz", data=DATA, freq=200)
    with pytest.warns(GlasswaveWarning, match="taken for its sampling rate"):
        assert read_recording(tmp_path / "a.npz").sfreq == 200
    assert read_recording(tmp_path / "a.npz", 100).sfreq == 100
    np.savez(tmp_path / "a.npz", data=DATA, fs=200, srate=500)
    with pytest.raises(GlasswaveError, match="several sampling rates"):
        read_recording(tmp_path / "a.npz")
