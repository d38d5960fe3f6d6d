"""The Status channel of simulated BDF and EDF files."""

import edfio
import mne
import numpy as np
import pytest
from support.making import noise

from glasswave import GlasswaveWarning
from glasswave.io.labels import triggers
from glasswave.io.stream import Stream

FULL = (-8388608, 8388607)


def biosemi(path, status, physical_range=FULL, unit="Boolean"):
    signals = [
        edfio.BdfSignal(noise(1, len(status))[0], 100, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status.astype(float), 100, label="Status", physical_dimension=unit, physical_range=FULL),
    ]
    edfio.Bdf(signals).write(path)
    content = bytearray(path.read_bytes())
    for offset, value in zip((472, 488), physical_range, strict=True):
        content[offset : offset + 8] = str(value).ljust(8).encode()
    path.write_bytes(content)
    return path


def codes(stream, name="Status"):
    return [(mark.onset, mark.description) for mark in triggers.read(stream, triggers.channel_index(stream, name))]


@pytest.mark.parametrize("header", [(FULL, "Boolean"), ((-262144, 262143), "uV"), ((-1, 1), ""), ((0, 1), "Boolean")])
def test_pauses_and_codes_of_biosemi(tmp_path, monkeypatch, header):
    monkeypatch.setattr("glasswave.io.formats.edf.records.BLOCK_SAMPLES", 200)
    # The highest bit, which tells the amplifier's model, makes the stored number negative.
    status = np.full(1000, 0x980000 - 2**24)
    for start, stop in ((0, 100), (300, 500), (600, 700), (850, 851)):
        status[start:stop] |= 1 << 16
    status[320:330] |= 7
    with pytest.warns(GlasswaveWarning, match="pause at 3, 6, 8.5 s"):
        stream = Stream(biosemi(tmp_path / "a.bdf", status, *header))
    assert stream.stretches == [(0, 300, 0), (300, 600, 3), (600, 850, 6), (850, 1000, 8.5)]
    assert codes(stream) == [(3.2, "7")]


def test_a_bit_that_flickers_marks_no_pauses(tmp_path):
    assert len(Stream(biosemi(tmp_path / "a.bdf", np.arange(1000) % 2 << 16)).stretches) == 1


@pytest.mark.parametrize("extension", ["bdf", "edf"])
@pytest.mark.parametrize("name", ["Status", "STI 014"])
@pytest.mark.parametrize("values", [(1, 2), (3, 255), (1, 40000)])
def test_codes_that_mne_exports(tmp_path, extension, name, values):
    data = np.vstack([noise(1, 1000) * 1e-6, np.zeros(1000)])
    data[1, 200:210], data[1, 500:510] = values
    raw = mne.io.RawArray(data, mne.create_info(["Cz", name], 100, ["eeg", "stim"]), verbose="error")
    path = tmp_path / f"a.{extension}"
    raw.export(path, verbose="error")
    stream = Stream(path)
    assert codes(stream, name) == [(2, str(values[0])), (5, str(values[1]))]
    assert (stream.channels, len(stream.stretches)) == (["Cz"], 1)
