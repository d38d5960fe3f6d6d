"""Damage to simulated files of each format. Whatever is read must agree with what was written."""

import re
from collections.abc import Callable
from typing import NamedTuple

import edfio
import mne
import numpy as np
import pytest
from support import devices
from support.devices import NAMES, STEPS

from glasswave import GlasswaveError, read_recording

pytestmark = pytest.mark.filterwarnings("ignore")

RATE = 200
MICROVOLTS = STEPS / 2
N_SAMPLES = STEPS.shape[1]


def write_edf(path):
    """Write two records of one second, with 0.5 µV a step."""
    ranges = {"physical_range": (-500, 500), "digital_range": (-1000, 1000)}
    signals = [
        edfio.EdfSignal(row, RATE, label=name, physical_dimension="uV", **ranges)
        for row, name in zip(MICROVOLTS, NAMES, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0.5, 1, "rest")]).write(path)
    return path


def write_xdf(path):
    channels = [(name, "microvolts", "EEG") for name in NAMES]
    markers = devices.xdf_stream(1, "Markers", 0, [0.5], [["go"]])
    eeg = devices.xdf_stream(2, "EEG", RATE, np.arange(N_SAMPLES) / RATE, MICROVOLTS.T, channels)
    return devices.write_xdf(path, markers, eeg)


class Format(NamedTuple):
    """How to write a format, and where its bytes matter.

    Attributes:
        write: Writes MICROVOLTS to the main file and any companions.
        data_name: The file that holds the samples.
        first_samples: The bytes with which the samples start. All bytes before them are the header.
        zero: The bytes of a sample of 0 µV.
        harmless: Some bytes of the header that the signal does not depend on.
        layout: A pattern of the header's fields that say how samples are stored. No reader can check them all.
        samples_after_cut: The samples that remain if the last byte is lost, or None if the file is then refused.
    """

    write: Callable
    data_name: str
    first_samples: bytes
    zero: bytes
    harmless: bytes
    layout: bytes
    samples_after_cut: int | None


FORMATS = {
    "a.edf": Format(
        write=write_edf,
        data_name="a.edf",
        first_samples=STEPS[0, :3].astype("<i2").tobytes(),
        zero=bytes(2),
        harmless=b"Startdate X",
        layout=rb"(200 {5}){3}\d+ +",
        samples_after_cut=RATE,
    ),
    "a.xdf": Format(
        write=write_xdf,
        data_name="a.xdf",
        first_samples=MICROVOLTS[:, 0].astype("<f4").tobytes(),
        zero=bytes(4),
        harmless=b"<version>1.0</version>",
        layout=rb"<channel_count>3",
        samples_after_cut=None,
    ),
    "a.vhdr": Format(
        write=devices.write_brainvision,
        data_name="a.eeg",
        first_samples=devices.INTERLEAVED[:6],
        zero=bytes(2),
        harmless=b"Brain Vision",
        layout=rb"NumberOfChannels=3|DataOrientation=\w+",
        samples_after_cut=N_SAMPLES - 1,
    ),
    "a.lay": Format(
        write=devices.write_persyst,
        data_name="a.dat",
        first_samples=devices.INTERLEAVED[:6],
        zero=bytes(2),
        harmless=b"05/17/2021",
        layout=rb"WaveformCount=3|DataType=0",
        samples_after_cut=N_SAMPLES - 1,
    ),
    "a.dat": Format(
        write=devices.write_bci2000,
        data_name="a.dat",
        first_samples=(STEPS[:, 0] + 10).astype("<i2").tobytes(),
        zero=np.array(10, "<i2").tobytes(),
        harmless=b" names",
        layout=rb"HeaderLen=.*int16",
        samples_after_cut=N_SAMPLES - 1,
    ),
}


@pytest.fixture(params=FORMATS)
def path(request, tmp_path):
    if request.param == "a.dat" and not hasattr(mne.io, "read_raw_bci2k"):
        pytest.skip("needs a newer MNE")
    return FORMATS[request.param].write(tmp_path / request.param)


def overwritten(content, position, new):
    return content[:position] + new + content[position + len(new) :]


def read_unless_refused(path):
    """Return the recording, or None for a GlasswaveError. Any other exception fails the test."""
    try:
        return read_recording(path)
    except GlasswaveError:
        return None


def assert_reads_as(path, expected):
    recording = read_recording(path)
    assert (recording.sfreq, recording.channels) == (RATE, NAMES)
    np.testing.assert_allclose(recording.data, expected, atol=1e-6)


def test_the_undamaged_file_is_read_right(path):
    assert_reads_as(path, MICROVOLTS)


def test_harmless_damage_leaves_the_signal_as_it_is(path):
    content = path.read_bytes()
    harmless = FORMATS[path.name].harmless
    path.write_bytes(overwritten(content, content.index(harmless), b"?" * len(harmless)))
    assert_reads_as(path, MICROVOLTS)


def test_a_damaged_sample_changes_only_itself(path):
    file_format = FORMATS[path.name]
    data_file = path.with_name(file_format.data_name)
    content = data_file.read_bytes()
    data_file.write_bytes(overwritten(content, content.index(file_format.first_samples), file_format.zero))
    expected = MICROVOLTS.copy()
    assert expected[0, 0] != 0
    expected[0, 0] = 0
    assert_reads_as(path, expected)


def test_losing_the_last_byte_costs_only_the_last_sample_or_record(path):
    file_format = FORMATS[path.name]
    data_file = path.with_name(file_format.data_name)
    data_file.write_bytes(data_file.read_bytes()[:-1])
    if file_format.samples_after_cut is None:
        with pytest.raises(GlasswaveError, match=re.escape(path.name)):
            read_recording(path)
    else:
        assert_reads_as(path, MICROVOLTS[:, : file_format.samples_after_cut])


def test_a_file_cut_anywhere_gives_its_true_start_or_is_refused(path):
    rng = np.random.default_rng(0)
    for file in sorted({path, path.with_name(FORMATS[path.name].data_name)}):
        content = file.read_bytes()
        for length in rng.integers(len(content), size=15):
            file.write_bytes(content[:length])
            if recording := read_unless_refused(path):
                np.testing.assert_allclose(recording.data, MICROVOLTS[:, : recording.data.shape[1]], atol=1e-6)
        file.write_bytes(content)


@pytest.mark.slow
def test_a_damaged_header_never_scrambles_the_samples(path):
    """One wrong byte may change a name, a gain or the rate, but every channel that is read keeps its waveform."""
    file_format = FORMATS[path.name]
    content = path.read_bytes()
    header_bytes = content.index(file_format.first_samples) if file_format.data_name == path.name else len(content)
    in_layout = {position for field in re.finditer(file_format.layout, content) for position in range(*field.span())}
    rng = np.random.default_rng(0)
    n_read = 0
    for position in rng.choice(header_bytes, size=40, replace=False):
        wrong_byte = bytes([rng.choice(list(b"\0\xff\n ,.-09e="))])
        path.write_bytes(overwritten(content, position, wrong_byte))
        recording = read_unless_refused(path)
        if recording is None:
            continue
        n_read += 1
        assert recording.data.shape == (len(recording.channels), recording.stretches[-1].stop)
        assert 0 < recording.sfreq < np.inf
        if position not in in_layout:
            for row in recording.data:
                correlations = np.corrcoef(row, MICROVOLTS)[0, 1:]
                assert np.abs(correlations).max() == pytest.approx(1), f"byte {position} became {wrong_byte}"
    # Much of every header is padding or description, so a reader that refuses nearly all of these is too strict.
    assert n_read >= 5
