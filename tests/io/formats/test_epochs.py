import mne
import numpy as np
import pytest
import scipy.io
from support.making import noise

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.formats.registry import read_contents

NAMES = ["Fz", "Cz", "O2"]
DATA = noise(3, 300)
TRIALS = np.split(DATA, 3, axis=1)
TIMES = np.arange(100) / 100 - 0.2
EVENTS = [(0.2, 0, "left"), (1.2, 0, "right"), (2.2, 0, "left")]


def cell(values):
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array


def struct_array(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


def assert_three_epochs(path, events=EVENTS):
    recording = read_recording(path)
    contents = read_contents(path)
    assert (recording.channels, recording.sfreq, contents.epoched) == (NAMES, 100, True)
    np.testing.assert_allclose(recording.data, DATA, atol=1e-4)
    np.testing.assert_allclose(
        contents.read([2], 150, 201)[0] * (contents.channels[2].scale or 1), DATA[2, 150:201], atol=1e-4
    )
    assert recording.stretches == [(0, 100, 0), (100, 200, 1), (200, 300, 2)]
    assert [(round(onset, 6), *rest) for onset, *rest in recording.annotations] == events


@pytest.mark.parametrize("name", ["a-epo.fif", "plain.fif.gz", "a.set"])
def test_epochs_that_mne_wrote(name, tmp_path):
    events = np.array([[500, 0, 1], [900, 0, 2], [2000, 0, 1]])
    info = mne.create_info(NAMES, 100, "eeg")
    epochs = mne.EpochsArray(np.array(TRIALS) * 1e-6, info, events, -0.2, {"left": 1, "right": 2}, verbose="error")
    (epochs.export if name.endswith(".set") else epochs.save)(tmp_path / name, verbose="error")
    assert_three_epochs(tmp_path / name)


def test_an_average_is_refused(tmp_path):
    mne.EvokedArray(DATA, mne.create_info(NAMES, 100, "eeg")).save(tmp_path / "a-ave.fif")
    with pytest.raises(GlasswaveError, match="neither a recording nor epochs"):
        read_recording(tmp_path / "a-ave.fif")


def write_set(path, data, trials, **more):
    fields = {"data": data, "nbchan": 3, "pnts": 300 // trials, "trials": trials, "srate": 100.0, "xmin": -0.2}
    scipy.io.savemat(path, {"EEG": {"chanlocs": struct_array(labels=NAMES)} | fields | more}, appendmat=False)
    return path


@pytest.mark.parametrize("name", ["a.set", "a.mat"])
def test_eeglab_epochs_go_by_the_event_at_time_zero(name, tmp_path):
    DATA.T.astype("<f4").tofile(tmp_path / "a.fdt")
    event = struct_array(type=[1.0, "rt", "cue", 2.0, 1.0], latency=[21, 60, 105, 121, 221], epoch=[1, 1, 2, 2, 3])
    with pytest.warns(GlasswaveWarning, match="left out: cue, rt"):
        assert_three_epochs(
            write_set(tmp_path / name, "a.fdt", 3, event=event), [(0.2, 0, "1"), (1.2, 0, "2"), (2.2, 0, "1")]
        )
    (tmp_path / "a.fdt").write_bytes(bytes(40))
    with pytest.raises(GlasswaveError, match=r"a\.fdt is not the"):
        read_recording(tmp_path / name)


def test_a_copied_set_reads_its_own_fdt_and_types(tmp_path):
    DATA.T.astype("<f4").tofile(tmp_path / "new.fdt")
    (-DATA).T.astype("<f4").tofile(tmp_path / "old.fdt")
    chanlocs = struct_array(labels=NAMES, type=["EEG", "EEG", "Photodiode"])
    with pytest.warns(GlasswaveWarning, match=r"new\.fdt"):
        recording = read_recording(write_set(tmp_path / "new.set", "old.fdt", 1, chanlocs=chanlocs, event=[]))
    np.testing.assert_allclose(recording.data, DATA[:2], atol=1e-4)
    assert "photodiode" in recording.left_out["O2"]


def write_fieldtrip(path, trials, times, label=NAMES, **more):
    history = {"previous": {"trl": np.ones((30, 3)), "channel": cell(["x", "y"]), "fsample": 1000.0}}
    data = {"cfg": history, "label": cell(label), "trial": trials, "time": times}
    scipy.io.savemat(path / "a.mat", {"cleaned": data | more})
    return path / "a.mat"


@pytest.mark.parametrize("layout", [(cell(TRIALS), cell([TIMES] * 3)), (np.array(TRIALS), TIMES)])
def test_fieldtrip_trials(layout, tmp_path):
    path = write_fieldtrip(tmp_path, *layout, trialinfo=[[4.0], [8.0], [4.0]])
    assert_three_epochs(path, [(0.2, 0, "4"), (1.2, 0, "8"), (2.2, 0, "4")])


@pytest.mark.parametrize("count", [1, 3])
def test_fieldtrip_trials_of_unequal_length(count, tmp_path):
    trials = cell([DATA[:count, :100], DATA[:count, 100:]])
    times = cell([TIMES, np.arange(200) / 100 - 0.5])
    with pytest.warns(GlasswaveWarning, match="2 columns"):
        recording = read_recording(write_fieldtrip(tmp_path, trials, times, NAMES[:count], trialinfo=[[1, 7], [2, 9]]))
    assert np.array_equal(recording.data, DATA[:count])
    assert recording.annotations == [(0.2, 0, "1"), (1.5, 0, "2")]
    assert recording.stretches == [(0, 100, 0), (100, 300, 1)]


def test_continuous_fieldtrip_takes_only_units_and_types_from_its_header(tmp_path):
    header = {"Fs": 1000.0, "label": cell(["O2", "Pz", "Cz", "Fz"]), "chanunit": cell(["uV", "uV", "mV", "V"])}
    header["chantype"] = cell(["eog", "eeg", "eeg", "eeg"])
    trial = cell([DATA / [[1e6], [1e3], [1]]])
    time = cell([np.arange(300) / 100])
    path = write_fieldtrip(tmp_path, trial, time, hdr=header, fsample=100.0, elec={"unit": "mm"})
    recording = read_recording(path)
    assert (recording.sfreq, recording.channels, read_contents(path).epoched) == (100, ["Fz", "Cz"], False)
    np.testing.assert_allclose(recording.data, DATA[:2])
