import gzip

import numpy as np
import pytest
from support.making import noise, write_csv

from glasswave import GlasswaveError, GlasswaveWarning, read_recording

DATA = noise(2, 300)
ROWS = "".join(f"{n / 250:.3f},{a},{b}\n" for n, (a, b) in enumerate(DATA.T))
CLEAN = "time,Fp1,Fp2\n" + ROWS
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean.csv": CLEAN.encode(),
    "bom.csv": CLEAN.encode("utf-8-sig"),
    "utf16.csv": CLEAN.encode("utf-16"),
    "utf16-unmarked.txt": CLEAN.encode("utf-16-le"),
    "cp1252.csv": CLEAN.replace("Fp1", "Fp1 (µV)").encode("cp1252"),
    "crlf.csv": CLEAN.replace("\n", "\r\n").encode(),
    "cr.csv": CLEAN.replace("\n", "\r").encode(),
    "european.csv": EUROPEAN.encode(),
    "sep.csv": f"sep=;\n{EUROPEAN}".encode(),
    "tabs.tsv": EUROPEAN.replace(";", "\t").encode(),
    "spaces.txt": CLEAN.replace(",", "   ").encode(),
    "padded.csv": CLEAN.replace(",", " , ").encode(),
    "quoted.csv": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()).encode(),
    "title.csv": f"Study 12, session 3\nExported 2024-01-02,,\n\n{CLEAN}".encode(),
    "comments.csv": ("# one, two, three\n" + CLEAN.replace("0.400,", "# pause\n0.400,", 1)).encode(),
    "commented-header.csv": f"# {CLEAN}".encode(),
    "empty-rows.csv": (CLEAN.replace("\n0.400,", "\n\n,,\n0.400,") + "\n,,\n").encode(),
    "trailing.csv": CLEAN.replace("\n", ",\n").encode(),
    "blank-units.csv": f"time,Fp1,Fp2\n(s),-,-\n{ROWS}".encode(),
    "first-time-lost.csv": CLEAN.replace("\n0.000,", "\n,").encode(),
    "units-row.csv": f"time,Fp1,Fp2\ns,uV,uV\n{ROWS}".encode(),
    "index.csv": "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())).encode(),
    "UPPER ЭЭГ 脳波.CSV.GZ": gzip.compress(CLEAN.encode()),
}


def written(tmp_path, text, name="eeg.csv"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return tmp_path / name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", VARIANTS)
def test_ordinary_files_read_as_the_clean_one(name, tmp_path):
    recording = read_recording(written(tmp_path, VARIANTS[name], name))
    assert (recording.channels, recording.sfreq, len(recording.stretches)) == (["Fp1", "Fp2"], 250, 1)
    assert np.array_equal(recording.data, DATA)


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Затылок"), ("cp1252", "Schläfe")])
def test_a_legacy_code_page_is_named(encoding, name, tmp_path):
    with pytest.warns(GlasswaveWarning, match=encoding):
        assert read_recording(written(tmp_path, CLEAN.replace("Fp2", name).encode(encoding))).channels[1] == name


def test_only_eeg_becomes_data_unless_asked_for(tmp_path):
    others = ["Sample Index", "Marker", "Status", "Accel X", "AccZ", "ECG", "EKG1", "Right AUX", "EOG", "label", "T"]
    names = ["T3", "EXG Channel 0", "Fp1 [mV]", *others]
    data = noise(14, 100)
    path = write_csv(tmp_path / "eeg.csv", data, 100, names)
    recording = read_recording(path)
    assert recording.channels == ["T3", "EXG Channel 0", "Fp1"]
    assert list(recording.left_out) == ["time", *others]
    assert np.allclose(recording.data[2], 1000 * data[2])
    assert np.array_equal(read_recording(path, channels=["ecg", "T7"]).data, data[[8, 0]])


@pytest.mark.parametrize(
    ("heading", "stamp", "sfreq"),
    [
        ("time (ms)", lambda t: f"{1000 * t:.0f}", 250),
        ("timestamps", lambda t: f"{1533058199.795 + t:.3f}", 256),
        ("Timestamp", lambda t: f"{1557936053329 + 1000 * t:.0f}", 128),
        ("time", lambda t: f"{t:.6f}", 173.61),
        ("TimeStamp", lambda t: f"2017-11-02 12:33:{t:06.3f}", 256),
    ],
)
def test_the_rate_comes_from_the_time_column(heading, stamp, sfreq, tmp_path):
    rows = "".join(f"{stamp(n / sfreq)},{value}\n" for n, value in enumerate(noise(1, 2000)[0]))
    recording = read_recording(written(tmp_path, f"{heading},Cz\n{rows}"))
    assert (recording.sfreq, len(recording.stretches)) == (sfreq, 1)


def test_gaps(tmp_path):
    times = np.r_[np.arange(100), np.arange(200) + 1000] / 250
    recording = read_recording(write_csv(tmp_path / "eeg.csv", DATA, 250, ["Fp1", "Fp2"], times))
    assert recording.sfreq == 250
    assert np.allclose(recording.stretches, [(0, 100, 0), (100, 300, 4)])


def test_tables_without_names(tmp_path):
    assert np.array_equal(read_recording(written(tmp_path, ROWS)).data, DATA)
    along = "\n".join("\t".join(map(str, row)) for row in DATA)
    assert np.array_equal(read_recording(written(tmp_path, along), 250).data, DATA)
    single = "[C3-A1]\n" + "\n".join(map(str, DATA[0])).replace(".", ",")
    recording = read_recording(written(tmp_path, single), 250)
    assert recording.channels == ["C3-A1"]
    assert np.array_equal(recording.data, DATA[:1])


def test_empty_cells_are_missing_samples(tmp_path):
    data = read_recording(written(tmp_path, CLEAN.replace(f"0.400,{DATA[0, 100]}", "0.400,"))).data
    assert np.argwhere(np.isnan(data)).tolist() == [[0, 100]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Cz\n1.5\n2.5\n", "rate is unknown.*--sfreq"),
        ("time,Cz\n0,1\n4,2\n8,3\n", "unit that it does not name"),
        ("12,5\n13,25\n-7,5\n", "decimal comma, or two channels"),
        (CLEAN.replace(f"0.400,{DATA[0, 100]}", "0.400,oops"), "line 102: 'oops' in 'Fp1'"),
        (CLEAN.replace("\n0.400,", "\n0.400,7,"), "line 102: more than"),
        (CLEAN.replace(f"\n0.400,{DATA[0, 100]}", "\n0.400"), "line 102: 2 values"),
        (EUROPEAN.replace("\n0,400;" + str(DATA[0, 100]).replace(".", ","), "\n0,400;1.234"), "line 102.*thousands"),
        (CLEAN.replace("\n0.400,", "\n#DIV/0!,"), "line 102: '#DIV/0!' in 'time'"),
        (CLEAN.replace("Fp1", "Größenmaß").encode() + b"\xff", "not valid UTF-8 at byte"),
        ("Fp1,Fp2\n" + ROWS, "fewer names"),
        ("just some words\n", "no table of numbers"),
        ("", "is empty"),
        (b"\x1f\x8bbroken", "damaged gzip"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(text, message, tmp_path):
    with pytest.raises(GlasswaveError, match=message):
        read_recording(written(tmp_path, text))


def test_volts_are_not_scaled_in_silence(tmp_path):
    path = write_csv(tmp_path / "eeg.csv", DATA * 1e-6, 250, ["Fp1", "Fp2"])
    with pytest.warns(GlasswaveWarning, match="look like volts"):
        assert np.abs(read_recording(path).data).max() < 1e-3
    assert np.allclose(read_recording(path, unit="V").data, DATA)
