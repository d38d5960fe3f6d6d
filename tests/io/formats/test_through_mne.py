import sys
from datetime import datetime

import mne
import numpy as np
import pytest
from support import devices
from support.devices import NAMES, STEPS

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.formats.registry import read_contents
from glasswave.io.formats.shared.through_mne import from_raw
from glasswave.io.stream import Stream

START = datetime(2021, 5, 17, 10, 20, 30)


def checked(path, step=0.5, names=NAMES):
    recording = read_recording(path)
    assert (recording.sfreq, recording.channels) == (200, names)
    np.testing.assert_allclose(recording.data, STEPS * step, atol=1e-3)
    return recording


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(
    ("version", "unit", "code", "step"),
    [(1.25, b"uV", 0, 0.5), (1.25, b"\xb5V", 0, 0.5), (1.25, b"mV", 0, 500), (2.2, b"", 4275, 0.5), (2.2, b"", 0, 0.5)],
)
def test_gdf_in_any_unit(version, unit, code, step, tmp_path):
    recording = checked(devices.write_gdf(tmp_path / "a.GDF", version, unit, code), step)
    assert [(event.onset, event.description) for event in recording.annotations] == [(0.5, "769")]


def test_neuroscan(tmp_path):
    recording = checked(devices.write_neuroscan(tmp_path / "a.cnt"))
    assert recording.annotations == [(0.5, 0, "7")]


@pytest.mark.parametrize(("bits", "span", "step"), [(0, 0, 1), (12, 2048, 0.5)])
def test_egi(bits, span, step, tmp_path):
    path = devices.write_egi(tmp_path / "a.raw", bits, span)
    assert checked(path, step, ["E1", "E2", "E3"]).annotations == [(0.5, 0, "DIN1"), (1, 0.1, "DIN1")]
    assert read_contents(path).start == START.replace(microsecond=250_000)


def test_nihon_kohden_keeps_the_midline_and_reads_across_blocks(tmp_path):
    path = devices.write_nihon_kohden(tmp_path / "a.eeg")
    recording = checked(path, 6400 / 65536, ["FZ", "CZ", "O2"])
    assert recording.annotations == [(1, 0, "eyes open")]
    assert recording.stretches == [(0, 200, 0), (200, 400, 1)]
    np.testing.assert_allclose(Stream(path).read(150, 260), STEPS[:, 150:260] * 6400 / 65536, atol=1e-3)


def test_persyst_without_a_patient(tmp_path):
    path = devices.write_persyst(tmp_path / "a.lay", r"D:\EEG\old.dat")
    with pytest.warns(GlasswaveWarning, match="a.dat beside it"):
        recording = checked(path)
        contents = read_contents(path)
    assert recording.annotations == [(0.5, 0.25, "Anfall, früh")]
    assert (recording.stretches, contents.start) == ([(0, 200, 0), (200, 400, 1)], START)


def test_nicolet(tmp_path):
    checked(devices.write_nicolet(tmp_path / "a.data"))
    assert read_contents(tmp_path / "a.data").start == START


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="needs a newer MNE")
def test_bci2000_has_its_gains_and_names(tmp_path):
    checked(devices.write_bci2000(tmp_path / "a.dat"))
    assert read_contents(tmp_path / "a.dat").read([3], 98, 102).tolist() == [[0, 0, 2, 2]]


def test_eximia(tmp_path):
    steps = np.random.default_rng(0).integers(-200, 200, (1450, 64))
    steps.astype("<i2").tofile(tmp_path / "a.nxe")
    recording = read_recording(tmp_path / "a.nxe")
    assert (recording.sfreq, recording.channels[0], len(recording.channels)) == (1450, "Fp1", 60)
    np.testing.assert_allclose(recording.data, steps.T[4:] * 5000 / 65535, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "member", "package", "extra"),
    [
        ("a.cnt", "", "antio", "ant"),
        ("a.cdt", "", "curryreader", "curry"),
        ("a.mff", "info.xml", "mffpy", "egi"),
        ("a.mefd", "Cz.timd", "pymef", "mef"),
    ],
)
def test_a_missing_package_names_its_extra(name, member, package, extra, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    file = tmp_path / name / member
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(b"RIFF")
    with pytest.raises(GlasswaveError, match=rf"{name} needs .*glasswave\[{extra}\]"):
        read_recording(tmp_path / name)


def test_a_raw_in_memory_stays_as_it_is():
    info = mne.create_info(["Cz", "STI"], 200, ["eeg", "stim"])
    raw = mne.io.RawArray([STEPS[0] * 1e-6, np.full(400, 5)], info, first_samp=400, verbose="error")
    raw.set_meas_date(1621246830)
    contents = from_raw(raw, "MNE")
    contents.read([0, 1], 0, 400)[:] = 0
    assert np.array_equal(raw.get_data(), [STEPS[0] * 1e-6, np.full(400, 5)])
    assert [(channel.kind, channel.scale) for channel in contents.channels] == [("eeg", 1e6), ("stim", None)]
    assert contents.start == START.replace(second=32)


def test_a_crash_of_antio_is_an_error(tmp_path, monkeypatch):
    (tmp_path / "antio.py").write_text("import os\nos._exit(139)\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "a.cnt").write_bytes(b"RIFF")
    with pytest.raises(GlasswaveError, match="antio crashes"):
        read_recording(tmp_path / "a.cnt")
