"""Every sample file is read as an independent reader does, or refused for its true reason."""

import mne
import numpy as np
import pytest
import scipy.io

from glasswave import GlasswaveError, read_recording


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(
    ("name", "count"), [("test.bdf", 66), ("test_edf_overlapping_annotations.edf", 64), ("test_generator_2.edf", 10)]
)
def test_edf_and_bdf_equal_mne(name, count, real_data):
    recording = read_recording(real_data / "formats" / name)
    raw = mne.io.read_raw(real_data / "formats" / name, verbose="error")
    raw.rename_channels(lambda name: name.rstrip("."))
    assert (len(recording.channels), recording.sfreq) == (count, raw.info["sfreq"])
    np.testing.assert_allclose(recording.data, raw.get_data(recording.channels) * 1e6, atol=1e-6)
    assert sorted(a.description for a in recording.annotations) == sorted(raw.annotations.description)


def test_brainvision_and_eeglab_equal_their_bare_samples(real_data):
    brainvision = read_recording(real_data / "formats/test.vhdr")
    eeglab = read_recording(real_data / "formats/eeglab_data.set")
    np.testing.assert_allclose(
        brainvision.data, np.fromfile(real_data / "formats/test.eeg", "<i2").reshape(-1, 32).T[:26] / 2
    )
    samples = np.fromfile(real_data / "formats/eeglab_data.fdt", "<f4").reshape(-1, 32).T
    np.testing.assert_allclose(eeglab.data, np.delete(samples, [1, 5], 0), rtol=1e-6)
    assert (brainvision.sfreq, eeglab.sfreq, list(eeglab.left_out)) == (1000, 128, ["EOG1", "EOG2"])


def test_openbci_muse_and_matlab(real_data):
    path = real_data / "formats/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
    recording = read_recording(path)
    assert (recording.sfreq, len(recording.stretches)) == (250, 1)
    assert np.array_equal(recording.data, np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T)
    for path in (real_data / "muse-mental-state").glob("*.csv"):
        recording = read_recording(path)
        assert (recording.sfreq, len(recording.stretches) > 1) == (256, path.stem == "subjectb-relaxed-2"), path
    assert np.array_equal(recording.data, np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 5)).T)
    path = real_data / "formats/ictal1.mat"
    assert np.array_equal(read_recording(path, 200).data, scipy.io.loadmat(path)["ictal"].T)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("SC4001EC-Hypnogram.edf", "154 annotations and no signal"),
        ("testmusemonitor.csv", "rows a second.*no raw EEG"),
        ("ictal1.mat", "rate is unknown"),
        ("test.eeg", r"test\.vhdr"),
        ("test.vmrk", r"test\.vhdr"),
        ("eeglab_data.fdt", r"eeglab_data\.set"),
    ],
)
def test_refusals(name, reason, real_data):
    with pytest.raises(GlasswaveError, match=reason):
        read_recording(real_data / "formats" / name)
