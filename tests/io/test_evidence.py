"""Which channels of simulated files are taken for EEG, and in which unit."""

import edfio
import numpy as np
import pytest
from support.making import noise, write_csv, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.recording import ChannelFacts
from glasswave.io.stream import Stream


def series(stem, count):
    return [f"{stem}{number + 1}" for number in range(count)]


def mixed_edf(path, signals):
    """Each signal is a name, a rate and a unit."""
    rows = [(name, noise(1, 4 * hz, seed)[0], hz, unit) for seed, (name, hz, unit) in enumerate(signals)]
    edfio.Edf([edfio.EdfSignal(x, hz, label=name, physical_dimension=unit) for name, x, hz, unit in rows]).write(path)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        ([*series("E", 256), "Cz"], ["ECG"]),
        ([name for letter in "ABCDEFGH" for name in series(letter, 32)], ["GSR1", "Temp"]),
        ([*series("LAH", 8), *series("LOC", 6), *series("ACC", 4), "RA'1", "RA'2", "Fz", "Cz"], ["EKG1", "DC01"]),
        ([*series("POL B", 8), *series("POL X", 8), "EEG A1-Ref"], ["POL $A1", "POL DC09"]),
        (["LA1-LA2", "LA2-LA3", "LA3-LA4", "LA4-LA5"], []),
        (["left", "right", "front"], ["Snoring"]),
        (["1", "2", "3"], []),
        (["A1", "A2", "B1", "B2"], []),
        (["L1", "L2", "L3", "L4a", "L4b", "R1", "R2"], []),
        (["E1", "E2"], []),
        (["Fp1", "Cz", "AFF1h", "FCC3h", "POL T1", "C3A2", "Sp1", "ch9_O2"], ["E1-M2", "E2-M2", "Nasal Pressure"]),
        (["EEG.AF3", "EEG.T7"], ["EEG.RawCq", "EQ.AF3", "Contact.T7", "POW.T7.BetaL", "MarkerValueInt"]),
        (["C3", "C4"], series("Acc", 6)),
    ],
)
def test_names(eeg, others, tmp_path):
    data = noise(len(eeg + others), 100)
    recording = read_recording(write_edf(tmp_path / "a.edf", data, 100, others + eeg))
    assert (recording.channels, list(recording.left_out)) == (eeg, others)
    np.testing.assert_allclose(recording.data, data[len(others) :], atol=0.01)


@pytest.mark.parametrize("eeg", [["C3", "C4"], series("ch", 3), series("Grid", 8)])
def test_an_odd_channel_is_left_out_with_a_warning_and_can_be_asked_for(eeg, tmp_path):
    data = noise(len(eeg) + 1, 100)
    path = write_csv(tmp_path / "a.csv", data, 100, ["Piezo", *eeg])
    with pytest.warns(GlasswaveWarning, match=r"left out Piezo \(nothing shows"):
        assert read_recording(path).channels == eeg
    assert np.array_equal(read_recording(path, channels="Piezo").data, data[:1])


def test_a_short_series_beside_electrodes_is_not_taken_on_trust(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(6, 100), 100, ["C3", "C4", *series("Flex", 4)])
    with pytest.warns(GlasswaveWarning, match="Flex1.*Flex4"):
        assert read_recording(path).channels == ["C3", "C4"]


def test_columns_without_names_are_judged_by_their_values(tmp_path):
    eeg = noise(3, 600)
    rows = np.arange(600)
    others = [rows // 200, noise(1, 600)[0] / 500 + 1, np.repeat(noise(1, 30), 20), 0 * rows, rows + rows // 2]
    np.savetxt(tmp_path / "a.txt", np.array([eeg[0], 0 * rows, eeg[1], eeg[2], *others]).T)
    with pytest.warns(GlasswaveWarning, match="ch6.*ch7"):
        recording = read_recording(tmp_path / "a.txt", 100)
    assert np.array_equal(recording.data, [eeg[0], 0 * rows, eeg[1], eeg[2]])
    for reason, word in zip(recording.left_out.values(), ["labels", "motion", "slow", "constant", "c"], strict=True):
        assert word in reason


@pytest.mark.parametrize("eeg", [["EEG", "EEG 2"], ["left", "right"]])
@pytest.mark.parametrize("unit", ["", "uV"])
def test_slow_sensors_do_not_outvote_the_eeg(eeg, unit, tmp_path):
    slow = [(name, 10, unit) for name in ("Sum", "Belt", "Piezo", "Lux", "Tilt")]
    recording = read_recording(mixed_edf(tmp_path / "a.edf", slow + [(name, 125, "uV") for name in eeg]))
    assert (recording.channels, recording.sfreq, recording.data.shape[1]) == (eeg, 125, 500)


def test_a_sidecar_gives_type_status_and_unit(tmp_path):
    names = ["C3", "C4", "Pz", "Oz", "Behind ear", "LOC1", "ECG"]
    data = noise(7, 100)
    facts = {name: ChannelFacts("EEG", "mV") for name in names}
    facts |= {"C4": ChannelFacts("EEG", "mV", bad=True), "Pz": ChannelFacts("MISC"), "LOC1": ChannelFacts("SEEG", "mV")}
    stream = Stream(write_edf(tmp_path / "a.edf", data / 1000, 100, names, unit=""), facts=facts).choose()
    assert stream.channels == ["C3", "Oz", "Behind ear", "LOC1"]
    assert "bad" in stream.left_out["C4"]
    assert "MISC" in stream.left_out["Pz"]
    np.testing.assert_allclose(stream.read(0, 100), data[[0, 3, 4, 5]], atol=0.01)


@pytest.mark.parametrize(("stated", "true", "per_uv"), [("V", "uV", 1), ("mV", "uV", 1), ("uV", "mV", 1e-3)])
def test_an_absurd_unit_is_told_and_can_be_overridden(stated, true, per_uv, tmp_path):
    data = noise(2, 300)
    path = write_edf(tmp_path / "a.edf", data * per_uv, 100, ["C3", "C4"], unit=stated)
    with pytest.warns(GlasswaveWarning, match=f"unit {stated}.*read as stated"):
        assert not 1 < read_recording(path).data.std() < 1000
    with pytest.warns(GlasswaveWarning, match=f"read as {true} instead"):
        np.testing.assert_allclose(read_recording(path, unit=true).data, data, atol=0.01)
    with pytest.warns(GlasswaveWarning, match=f"read as {true} instead"):
        stream = Stream(path, facts={"C3": ChannelFacts("EEG", true)}).choose().choose()
    np.testing.assert_allclose(stream.read(0, 300), data, atol=0.01)


@pytest.mark.filterwarnings("error")
def test_a_sound_unit_holds_despite_offset_drift_and_a_given_unit(tmp_path):
    data = noise(2, 3000) + np.linspace(20_000, 40_000, 3000)
    path = write_edf(tmp_path / "a.edf", data / 1000, 100, ["C3", "C4"], unit="mV")
    np.testing.assert_allclose(read_recording(path, unit="uV").data, data, atol=0.5)


def test_a_file_of_sensors_alone_is_refused(tmp_path):
    with pytest.raises(GlasswaveError, match=r"no EEG channel.*Lux"):
        read_recording(mixed_edf(tmp_path / "a.edf", [("ECG", 250, "mV"), ("Lux", 1, "")]))
