from datetime import datetime

import edfio
import mne
import numpy as np
import pytest
from support.making import noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.formats.edf import records
from glasswave.io.formats.registry import read_contents
from glasswave.io.stream import Stream

DATA = noise(4, 1280)


def patched(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new))
    return path


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
def test_equals_mne(unit, scale, tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA / scale, 128, ["Fp1", "Fp2", "C3", "C4"], unit, [(1.5, 2, "blink")])
    reference = mne.io.read_raw_edf(path, verbose="error")
    expected = reference.get_data(units="uV")
    recording = read_recording(path.rename(path.with_name("b c.EDF")))
    np.testing.assert_allclose(recording.data, expected, atol=1e-6)
    assert recording.annotations == [(1.5, 2, "blink")]


def test_bdf_in_pieces(tmp_path):
    signals = [edfio.BdfSignal(row, 128, label=f"C{n}", physical_dimension="uV") for n, row in enumerate(DATA)]
    edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(7, 1, "late")]).write(tmp_path / "a.bdf")
    stream = Stream(tmp_path / "a.bdf").choose()
    np.testing.assert_allclose(stream.read(200, 777), DATA[:, 200:777], atol=1e-4)
    assert stream.annotations == [(7, 1, "late")]


def test_a_faster_ecg_does_not_change_the_rate(tmp_path):
    beat = 100 * np.sin(np.arange(5120) * 2 * np.pi / 512)
    signals = [("Cz", DATA[0], 128, "uV"), ("ECG", beat, 512, "uV"), ("X1", beat, 512, "uV"), ("X2", DATA[1], 128, "%")]
    edfio.Edf([edfio.EdfSignal(x, hz, label=n, physical_dimension=u) for n, x, hz, u in signals]).write(
        tmp_path / "a.edf"
    )
    recording = read_recording(tmp_path / "a.edf")
    assert (recording.sfreq, recording.channels, list(recording.left_out)) == (128, ["Cz"], ["ECG", "X1", "X2"])
    both = Stream(tmp_path / "a.edf").choose(["Cz", "ECG"])
    np.testing.assert_allclose(both.read(300, 900), [DATA[0, 300:900], beat[::4][300:900]], atol=0.2)


def test_duplicate_and_dummy_names(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[[0, 1, 0, 2, 3]], 128, ["T8-P8", "-", "T8-P8", "-", "T8-P8"])
    recording = read_recording(path)
    assert recording.channels == ["T8-P8", "T8-P8 (3)"]
    assert recording.left_out["T8-P8 (2)"] == "a copy of T8-P8"
    assert "dummy" in recording.left_out["- (2)"]


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_bytes_beyond_ascii(encoding, tmp_path):
    path = write_edf(
        tmp_path / "a.edf", DATA[:1] / 1000, 128, ["Schlafe"], "mV", [(1, 1, "x" * len("müde".encode(encoding)))]
    )
    patched(path, b"Schlafe ", "Schläfe".encode(encoding).ljust(8))
    patched(path, b"X X X X ", "X X X Jö".encode("latin-1"))
    recording = read_recording(patched(path, b"x" * len("müde".encode(encoding)), "müde".encode(encoding)))
    assert (recording.channels, recording.annotations[0].description) == (["Schläfe"], "müde")
    assert np.allclose(
        read_recording(patched(path, b"mV      ", "µV".encode(encoding).ljust(8))).data * 1000, recording.data
    )


def test_a_missing_unit_warns_and_is_not_scaled(tmp_path):
    with pytest.warns(GlasswaveWarning, match="no voltage unit for Cz"):
        recording = read_recording(write_edf(tmp_path / "a.edf", DATA[:1], 128, ["Cz"], ""))
    np.testing.assert_allclose(recording.data, DATA[:1], atol=0.01)


def test_discontinuous_records(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[:1, :512], 128, ["Cz"], annotations=[(0, 1, "start")])
    patched(patched(patched(path, b"EDF+C", b"EDF+D"), b"+2\x14\x14", b"+7\x14\x14"), b"+3\x14\x14", b"+8\x14\x14")
    assert read_recording(path).stretches == [(0, 256, 0), (256, 512, 7)]


def test_damaged_files(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[:1], 128, ["Cz"])
    content = path.read_bytes()
    path.write_bytes(content[:-300])
    with pytest.warns(GlasswaveWarning, match="8 of the 10 records"):
        assert read_recording(path).data.shape == (1, 1024)
    for broken in (content[:300], content[:512], b"time,Cz\n0,1\n"):
        path.write_bytes(broken)
        with pytest.raises(GlasswaveError, match=r"a\.edf"):
            read_recording(path)


def overwritten(path, fields):
    content = bytearray(path.read_bytes())
    for at, value in fields.items():
        content[at : at + len(value)] = value
    path.write_bytes(content)
    return path


@pytest.fixture
def annotated(tmp_path):
    return write_edf(tmp_path / "a.edf", DATA[:2], 128, ["C3", "C4"], "uV", [(1.5, 2, "left temporal")])


@pytest.mark.filterwarnings("error::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(
    "slip",
    [
        lambda header: header.replace(b" ", b"\0").replace(b"EDF\0Ann", b"EDF Ann"),
        lambda header: header.replace(b".", b","),
        lambda header: header[:168] + b"00.00.00--:--:--" + header[184:],
        lambda header: header[:184] + b"256     " + header[192:],
        lambda header: header[:184] + b"1280    " + header[192:],
        lambda header: header[:184] + b"1280    " + header[192:] + bytes(256),
        lambda header: header[:236] + b"-1      1,000   3\0ab" + header[256:],
        lambda header: header[:236] + b"               1" + header[252:],
    ],
)
def test_sloppy_headers(slip, annotated):
    expected = edfio.read_edf(annotated.read_bytes()).signals
    content = annotated.read_bytes()
    annotated.write_bytes(slip(content[:1024]) + content[1024:])
    recording = read_recording(annotated)
    assert (recording.sfreq, recording.channels) == (128, ["C3", "C4"])
    assert np.array_equal(recording.data, [signal.data for signal in expected])
    assert recording.annotations == [(1.5, 2, "left temporal")]


def test_more_records_than_stated(annotated):
    with pytest.warns(GlasswaveWarning, match="holds 10 records, while its header states 4"):
        assert read_recording(overwritten(annotated, {236: b"4 "})).data.shape == (2, 1280)


def test_a_line_feed_in_an_annotation(annotated):
    assert read_recording(patched(annotated, b"left t", b"left\nt")).annotations == [(1.5, 2, "left\ntemporal")]


@pytest.mark.parametrize("reserved", [b"EDF+D".ljust(44, b"\0"), b"EDF+D v1.2", b"  EDF+D"])
def test_gaps_however_the_header_is_padded(reserved, annotated):
    patched(patched(annotated, b"+9\x14\x14\0\0", b"+20\x14\x14\0"), b"EDF+C".ljust(len(reserved)), reserved)
    assert read_recording(annotated).stretches == [(0, 1152, 0), (1152, 1280, 20)]


@pytest.mark.parametrize("signals", [[edfio.EdfSignal(DATA[0], 128, label="Cz")], []])
def test_the_start(signals, tmp_path):
    start = datetime(2021, 5, 17, 23, 59, 30, 250_000 if signals else 0)
    path = tmp_path / "a.edf"
    events = [edfio.EdfAnnotation(2, 1, "x")]
    recording = edfio.Recording(startdate=start.date())
    edfio.Edf(signals, recording=recording, starttime=start.time(), annotations=events).write(path)
    contents = read_contents(path)
    assert (contents.start, contents.annotations) == (start, [(2, 1, "x")])
    assert read_contents(overwritten(path, {88: b"Startdate X".ljust(80), 168: b"01.01.8500.00.00"})).start is None


def test_biosemi_status_is_digital(tmp_path):
    codes = np.array([0, 255, 65536 + 3, -(2**23) + 7] * 32, np.int32)
    status = edfio.BdfSignal.from_digital(codes, 128, label="Status", physical_range=(-262144, 262143))
    edfio.Bdf([status]).write(tmp_path / "a.bdf")
    contents = read_contents(tmp_path / "a.bdf")
    assert (contents.channels[0].kind, contents.read([0], 0, 128).tolist()) == ("stim", [codes.tolist()])


def test_reading_across_chunks(annotated, monkeypatch):
    expected = edfio.read_edf(annotated).signals[1].data
    monkeypatch.setattr(records, "CHUNK_BYTES", 1500)
    assert np.array_equal(read_contents(annotated).read([1], 130, 1111)[0], expected[130:1111])
