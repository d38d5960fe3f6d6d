"""Exports of consumer devices, simulated in their layouts. Only the EEG columns may come in."""

import numpy as np
import pytest
from support.making import noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, read_recording

ROWS = 600
UNIX = 1_700_000_000
INDEX = np.arange(ROWS)


def written(path, columns, above="", delimiter=","):
    rows = np.column_stack(columns)
    path.write_text(above + "".join(delimiter.join(f"{value:.6f}" for value in row) + "\n" for row in rows))
    return path


def lively_sensors(count):
    """As large and as quick as EEG, so that only the layout can tell them from it."""
    return noise(count, ROWS, 9)


@pytest.mark.parametrize("channels", [4, 8, 16])
def test_openbci_gui_without_a_header(channels, tmp_path):
    eeg = noise(channels, ROWS) + 5000
    above = f"%OpenBCI Raw EEG Data\n%Number of channels = {channels}\n%Sample Rate = 250.0 Hz\n"
    recording = read_recording(written(tmp_path / "a.txt", [INDEX % 256, *eeg, *lively_sensors(3)], above, ", "))
    np.testing.assert_allclose(recording.data, eeg)
    assert recording.sfreq == 250


@pytest.mark.parametrize(
    ("channels", "clock", "sfreq"), [(8, 22, 250), (16, 30, 125), (4, 13, 200)], ids=["Cyton", "Daisy", "Ganglion"]
)
def test_brainflow(channels, clock, sfreq, tmp_path):
    eeg = noise(channels, ROWS)
    columns = [INDEX % 256, *eeg, *lively_sensors(clock - channels - 1), UNIX + INDEX / sfreq, 0 * INDEX]
    recording = read_recording(written(tmp_path / "a.csv", columns, delimiter="\t"))
    np.testing.assert_allclose(recording.data, eeg)
    assert recording.sfreq == sfreq


def test_neurosity(tmp_path):
    eeg = noise(8, ROWS)
    rows = (f"{n % 32}, {', '.join(map(str, eeg[:, n]))}, , {UNIX * 1000 + round(n * 1000 / 256)}\n" for n in INDEX)
    (tmp_path / "a.csv").write_text("".join(rows))
    np.testing.assert_allclose(read_recording(tmp_path / "a.csv", 256).data, eeg)


@pytest.mark.parametrize(
    "above",
    [
        "title:t, sampling:128, subject:s, labels:COUNTER AF3 O1 RAW_CQ CQ_AF3 GYROX, chan:6, units:emotiv\n",
        "title:t, headset type:EPOC, sampling rate:mot_32;eeg_128, version:2.1\n"
        "EEG.Counter,EEG.AF3,EEG.O1,EEG.RawCq,CQ.AF3,POW.AF3.Theta\n",
    ],
    ids=["labels", "pro"],
)
def test_emotiv(above, tmp_path):
    eeg = noise(2, ROWS) + 4200
    recording = read_recording(written(tmp_path / "a.csv", [INDEX % 128, *eeg, *lively_sensors(3)], above))
    np.testing.assert_allclose(recording.data, eeg)
    assert ([name.removeprefix("EEG.") for name in recording.channels], recording.sfreq) == (["AF3", "O1"], 128)


def sd_card(counts):
    return [f"{n % 256:02X}," + ",".join(f"{count % 2**24:06X}" for count in row) for n, row in enumerate(counts.T)]


@pytest.mark.parametrize("channels", [8, 16])
def test_openbci_sd_card(channels, tmp_path):
    counts = np.random.default_rng(0).integers(-2000, 2000, (channels, ROWS))
    lines = sd_card(counts)
    lines[0] += ",00B0,0E20,1AF8"
    del lines[300:310]
    (tmp_path / "OBCI_01.TXT").write_text("\n".join([*lines, "%SamplingFreq:", "000001F4"]))
    with pytest.warns(GlasswaveWarning, match="default of 24"):
        recording = read_recording(tmp_path / "OBCI_01.TXT")
    # The maker's figure for a gain of 24.
    np.testing.assert_allclose(recording.data, np.delete(counts, np.s_[300:310], 1) * 0.02235, rtol=1e-4)
    assert (recording.sfreq, recording.stretches) == (500, [(0, 300, 0), (300, 590, pytest.approx(310 / 500))])


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
def test_a_damaged_byte_on_an_sd_card_spoils_one_sample_at_most(tmp_path):
    rng = np.random.default_rng(0)
    path = tmp_path / "a.txt"
    content = "\n".join(sd_card(rng.integers(-2000, 2000, (8, 40)))).encode()
    refused = 0
    path.write_bytes(content)
    clean = set(map(tuple, read_recording(path, 250).data.T))
    for place, byte in zip(rng.integers(len(content), size=150), rng.integers(256, size=150), strict=True):
        path.write_bytes(content[:place] + bytes([byte]) + content[place + 1 :])
        try:
            rows = set(map(tuple, read_recording(path, 250).data.T))
        except GlasswaveError:
            refused += 1
        else:
            assert len(rows - clean) <= 1
            assert len(clean - rows) <= 2
    assert 0 < refused < 150


@pytest.mark.filterwarnings("error::glasswave.GlasswaveWarning")
def test_a_warning_turned_into_an_error_is_not_called_damage(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(1, 1280), 128, ["Cz"])
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(GlasswaveWarning, match="cut short"):
        read_recording(path)
