import gzip

import numpy as np
import pytest
from support.devices import write_xdf, xdf_stream
from support.making import noise

from glasswave import GlasswaveError, GlasswaveWarning, read_recording

DATA = noise(3, 3000)
STAMPS = 5000 + np.arange(3000) / 100
CHANNELS = [("Fz", "microvolts", "EEG"), ("Cz", "millivolts", "EEG"), ("Pz", "microvolts", "Photo")]


def eeg(stamps=STAMPS, rate=100, number=2, **options):
    return xdf_stream(number, "EEG", rate, stamps, DATA.T[: len(stamps)] / [1, 1000, 1], CHANNELS, **options)


def markers(*stamps):
    return xdf_stream(7, "Markers", 0, stamps, [["Tür"]] * len(stamps), offset=321)


@pytest.mark.parametrize("name", ["a.xdf", "a.xdfz"])
def test_the_eeg_with_markers_from_another_clock(name, tmp_path):
    motion = xdf_stream(1, "Accelerometer", 500, 5000 + np.arange(4000) / 500, np.ones((4000, 4)))
    codes = xdf_stream(9, "Markers", 0, [5003.0], [[12]])
    path = write_xdf(tmp_path / name, motion, markers(5001.5), eeg(), codes)
    if name.endswith("z"):
        path.write_bytes(gzip.compress(path.read_bytes()))
    recording = read_recording(path)
    assert (recording.sfreq, recording.channels, list(recording.left_out)) == (
        100,
        ["Fz", "Cz"],
        ["Pz", "Accelerometer"],
    )
    np.testing.assert_allclose(recording.data, DATA[:2], atol=1e-4)
    assert recording.annotations == [(1.5, 0, "Tür"), (3, 0, "12")]


def test_jitter_and_late_chunks_are_no_gaps_but_lost_samples_are(tmp_path):
    late = np.random.default_rng(0).uniform(0, 0.08, 300).repeat(10)
    stamps = np.ceil(np.arange(1, 3001) / 10) / 10 + late + 0.4 * (np.arange(3000) >= 1700)
    stretches = read_recording(write_xdf(tmp_path / "a.xdf", eeg(stamps))).stretches
    assert [stretch[:2] for stretch in stretches] == [(0, 1700), (1700, 3000)]
    assert stretches[1].onset == pytest.approx(17.4, abs=0.03)


def test_markers_stay_with_their_samples_through_drift_and_gaps(tmp_path):
    stamps = 5000 + np.arange(3000) / 100.5 + 7 * (np.arange(3000) >= 1500)
    recording = read_recording(write_xdf(tmp_path / "a.xdf", eeg(stamps), markers(stamps[1400], stamps[2900])))
    assert recording.stretches == [(0, 1500, 0), (1500, 3000, pytest.approx(22))]
    assert [event.onset for event in recording.annotations] == pytest.approx([14, 36])


@pytest.mark.parametrize(
    ("streams", "cut", "message"),
    [
        ([eeg(rate=128)], 0, "time stamps are at 100 Hz"),
        ([eeg(STAMPS[:50], number=1, name="test"), eeg()], 0, "several EEG streams.*not test"),
        ([eeg(), markers(5001)], 3, "cut short"),
    ],
)
def test_assumptions_give_a_warning(streams, cut, message, tmp_path):
    with pytest.warns(GlasswaveWarning, match=message):
        recording = read_recording(write_xdf(tmp_path / "a.xdf", b"".join(streams)[: -cut or None]))
    assert (recording.sfreq, recording.data.shape) == (100, (2, 3000))


def test_refusals(tmp_path):
    with pytest.raises(GlasswaveError, match=r"no EEG stream.*Markers"):
        read_recording(write_xdf(tmp_path / "a.xdf", markers(1)))
    declared = b'<!DOCTYPE info [<!ENTITY a "b">]><info><name>&a;'
    content = eeg(name="n" * (len(declared) - 12)).replace(b"<info><name>".ljust(len(declared), b"n"), declared)
    with pytest.raises(GlasswaveError, match="XML entities"):
        read_recording(write_xdf(tmp_path / "a.xdf", content))
