import numpy as np
import pytest
from support.making import noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.channels.derivations import ChannelLookup
from glasswave.io.channels.names import canonical, electrode, ends
from glasswave.io.recording import Stretch
from glasswave.io.stream import Stream

C3, M2, CZ, M1 = noise(4, 400)


def written(folder, channels):
    return write_edf(folder / "a.edf", np.array(list(channels.values())), 100, list(channels))


@pytest.mark.parametrize(
    "channels",
    [
        *({name: C3 - M2} for name in ["C3_M2", "C3M2", "C3/M2", "C3:M2", "EEG C3-M2", "C3-A2", "c3 a2", "C3 - M2"]),
        {"C3": C3, "C3_M2": C3 - M2},
        {"M2-C3": M2 - C3},
        {"C3": C3, "M2": M2},
        {"EEG C3-REF": C3, "EEG A2-REF": M2},
        {"C3-G2": C3, "A2-G2": M2},
        {"C3-LE": C3 - M1, "A2-LE": M2 - M1},
        {"C3-Cz": C3 - CZ, "M2_Cz": M2 - CZ},
        {"C3-M1": C3 - M1, "A2-A1": M2 - M1},
        {"C3": C3, "A2": CZ, "M2": M2},
    ],
    ids=",".join,
)
def test_a_derivation_is_read_or_derived(channels, tmp_path):
    recording = read_recording(written(tmp_path, channels), channels=["C3-M2"])
    np.testing.assert_allclose(recording.data, [C3 - M2], atol=0.02)


@pytest.mark.parametrize("names", ["C3", "C3-M1", "C3_M1", "C3-G2", "C3-AVG", "C3-A1A2", "C3-LE M2-AVG", "C3 A2 A3"])
def test_another_reference_is_told(names, tmp_path):
    path = written(tmp_path, dict(zip(names.split(), [C3, M2, CZ], strict=False)))
    with pytest.warns(GlasswaveWarning, match="reference differs.* stands for C3-M2"):
        recording = read_recording(path, channels=["C3-M2"])
    assert recording.channels == names.split()[:1]
    np.testing.assert_allclose(recording.data, [C3], atol=0.02)


@pytest.mark.parametrize("names", [["C3-P3"], ["C3", "C3-M1"], ["C3-Cz", "M2-Fz"]])
def test_a_pair_or_a_choice_of_references_is_refused(names):
    with pytest.raises(GlasswaveError, match="missing channel C3-M2"):
        ChannelLookup(names).derivation(["C3-M2"], "a.edf")


def test_a_common_reference_is_none_but_a_grid_keeps_its_second_contact():
    assert {ends(name) for name in ["C3", "C3-G2", "EEG C3-Ref", "C3_REF", "C3:G2", "C3.."]} == {("c3", "")}
    assert ends("G1-G2") == ("g1", "g2")
    assert ends("FCz") == ("fcz", "")
    assert ends("FpzCz") == ends("Fpz-Cz-LE") == ("fpz", "cz")


def test_the_names_that_stored_features_rest_on_stay():
    names = ["C3_M2", "C3M2", "C3-G2", "C3-M2"]
    assert [canonical(name) for name in names] == ["c3_m2", "c3m2", "c3-g2", "c3-m2"]
    assert [electrode(name) for name in names] == ["c3_m2", "c3m2", "c3-g2", "c3"]


@pytest.mark.parametrize("eyes", ["E1 E2 E1-M2 E2-M1", "E1_M2 E2_M2", "E1M2 E2M1 E1/M1", "E1-Fpz E2-Fpz E2-E1"])
def test_eye_electrodes_and_their_derivations_are_no_eeg(eyes, tmp_path):
    names = ["C3-M2", *eyes.split()]
    recording = read_recording(write_edf(tmp_path / "a.edf", noise(len(names), 400), 100, names))
    assert recording.left_out == dict.fromkeys(eyes.split(), "EOG")


@pytest.mark.parametrize("suffix", ["", "-Cz"])
def test_a_geodesic_net_is_eeg(suffix, tmp_path):
    names = [f"E{number}{suffix}" for number in range(1, 129)]
    assert read_recording(write_edf(tmp_path / "a.edf", noise(128, 200), 100, names)).channels == names


def test_new_names_keep_the_joins_and_can_be_given_twice(tmp_path):
    stream = Stream(written(tmp_path, {"C3": C3, "C4": CZ}))
    stream.stretches = joined = [Stretch(0, 150, 0.0), Stretch(150, 400, 1.5)]
    for _ in range(2):
        stream.relabel({"C3": "C4", "C4": "C3"})
    assert stream.channels == ["C4", "C3"]
    assert stream.stretches == joined


def test_padding_dots_are_dropped_and_still_understood(tmp_path):
    path = written(tmp_path, {"T7..": C3, "Fc5.": M2, "Cz.": CZ, "Cz": M1})
    assert read_recording(path).channels == ["T7", "Fc5", "Cz.", "Cz"]
    np.testing.assert_allclose(read_recording(path, channels=["Cz.", "T7.."]).data, [CZ, C3], atol=0.02)
