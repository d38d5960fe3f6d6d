"""Simulated Neuroelectrics files."""

import mne
import numpy as np
import pytest
from support.making import noise

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.formats.registry import is_recording
from glasswave.io.stream import Stream

NAMES = ["P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2"]


@pytest.mark.parametrize("samples", [7005, 7003])
@pytest.mark.parametrize("axes", [0, 3])
def test_any_piece_of_a_nedf_file(tmp_path, samples, axes):
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion>"
        f"<NumberOfChannelsOfAccelerometer>{axes}</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>2</TotalNumberOfChannels>"
        f"<EEGSamplingRate>500</EEGSamplingRate><NumberOfRecordsOfEEG>{samples}</NumberOfRecordsOfEEG>"
        "<EEGMontage><Channel1>C3</Channel1><Channel2>C4</Channel2></EEGMontage></EEGSettings></nedf>"
    )
    steps = np.random.default_rng(0).integers(-900, 900, (samples, 2))
    rows = (b"".join(value.to_bytes(3, signed=True) for value in row) + bytes(4) for row in steps.tolist())
    rows = (b"\7" * 2 * axes * (number % 5 == 0) + row for number, row in enumerate(rows))
    path = tmp_path / "a.nedf"
    path.write_bytes(header.encode().ljust(10240, b"\0") + b"".join(rows))
    stream = Stream(path).choose()
    for start, stop in ((0, samples), (3, 8), (1234, 2001), (6999, samples), (7001, 7002)):
        np.testing.assert_allclose(stream.read(start, stop), steps[start:stop].T * 2.4e6 / 6 / 8388607, rtol=1e-6)
    if axes:
        np.testing.assert_allclose(stream.read(0, samples), mne.io.read_raw_nedf(path).get_data("eeg") * 1e6, rtol=1e-6)
    path.write_bytes(path.read_bytes()[:-11])
    with pytest.warns(GlasswaveWarning, match=f"holds {samples - 2} of the {samples} samples"):
        assert read_recording(path).data.shape == (2, samples - 2)


@pytest.mark.parametrize("sensors", [0, 3])
def test_an_easy_file_with_a_gap(tmp_path, sensors):
    data = noise(8, 1000)
    times = 1_600_000_000_000 + 2 * np.arange(1000) + 1000 * (np.arange(1000) >= 600)
    markers = np.zeros(1000)
    markers[[100, 700]] = 1, 2
    table = np.column_stack([data.T * 1000, np.full((1000, sensors), 9800), markers, times])
    path = tmp_path / "a.easy"
    np.savetxt(path, table, "%.0f", "\t")
    with pytest.warns(GlasswaveWarning, match="no .info file"):
        assert read_recording(path).data.shape == (8, 1000)
    montage = "".join(f"\tChannel {number}: {name}\n" for number, name in enumerate(NAMES, 1))
    info = tmp_path / "a.info"
    info.write_text(f"EEG sampling rate: 500 Samples/second\nEEG units: nV\n{montage}")
    recording = read_recording(path)
    assert (recording.channels, recording.sfreq) == (NAMES, 500)
    np.testing.assert_allclose(recording.data, data, atol=1e-3)
    np.testing.assert_allclose(recording.stretches, [(0, 600, 0), (600, 1000, 2.2)])
    assert [(round(onset, 6), text) for onset, _, text in recording.annotations] == [(0.2, "1"), (2.4, "2")]
    info.write_text(montage * 3)
    with pytest.raises(GlasswaveError, match="does not fit the 24 channels"):
        read_recording(path)
    assert is_recording(path)
    path.with_suffix(".nedf").touch()
    assert not is_recording(path)
