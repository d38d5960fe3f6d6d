"""Simulated tables in text, ARFF, Excel and Parquet, whichever way they lie."""

import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.making import noise

from glasswave import GlasswaveError, GlasswaveWarning, read_recording
from glasswave.io.formats import excel
from glasswave.io.formats.shared.frames import read_frame

DATA = noise(3, 200)
NAMES = ["C3", "C4", "Pz"]
KINDS = ["csv", "xlsx", "parquet"]
ARFF = (
    "% simulated\n@relation r\n@attribute C3 real\n@ATTRIBUTE 'EEG C4' NUMERIC\n@attribute Pz numeric\n"
    "@attribute eyes{open,'half, shut'}\n\n@data\n"
) + "".join(f"{a},{b}, {c},{['open', repr('half, shut')][n % 2]}\n" for n, (a, b, c) in enumerate(DATA.T))


def saved(frame, tmp_path, kind, **options):
    path = tmp_path / f"a.{kind}"
    writers = {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.rename(columns=str).to_parquet}
    writers[kind](path, **options)
    return path


def windows(rows, samples):
    return noise(rows, samples).cumsum(axis=1).round(2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("clock", [np.arange(200) / 100, pd.date_range("2024-01-02", periods=200, freq="10ms")])
def test_a_row_for_each_sample(kind, clock, tmp_path):
    frame = pd.DataFrame(DATA.T, pd.Index(clock, name="time"), NAMES).assign(state=np.arange(200) // 70, who="p1")
    recording = read_recording(saved(frame, tmp_path, kind))
    assert (recording.channels, recording.sfreq, list(recording.left_out)[1:]) == (NAMES, 100, ["state", "who"])
    assert np.array_equal(recording.data, DATA)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("names", [NAMES, ["left", "right", "back"], None])
def test_a_row_for_each_channel(kind, names, tmp_path):
    recording = read_recording(saved(pd.DataFrame(DATA, names), tmp_path, kind), 100)
    assert recording.channels == (names or ["ch1", "ch2", "ch3"])
    assert np.array_equal(recording.data, DATA)


def test_rows_of_channels_under_their_times_or_nothing(tmp_path):
    frame = pd.DataFrame(DATA, NAMES, np.arange(200) / 250)
    assert read_recording(saved(frame, tmp_path, "csv")).sfreq == 250
    recording = read_recording(saved(frame, tmp_path, "csv", header=False), 250)
    assert (recording.channels, recording.data.tolist()) == (NAMES, DATA.tolist())


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("labels", [[1, 2], ["rest", "task"]])
@pytest.mark.parametrize(("rows", "samples"), [(12, 100), (300, 64), (12, 1100)])
def test_a_window_in_each_row_is_no_recording(rows, samples, labels, header, tmp_path):
    frame = pd.DataFrame(windows(rows, samples)).assign(y=labels * (rows // 2))
    with pytest.raises(GlasswaveError, match="data=table"):
        read_recording(saved(frame, tmp_path, "csv", index=False, header=header), 100)


def test_labels_that_change_with_every_row_show_windows_even_of_white_noise(tmp_path):
    frame = pd.DataFrame(noise(300, 100)).add_prefix("X").assign(y=[1, 2, 3] * 100)
    with pytest.raises(GlasswaveError, match="data=table"):
        read_recording(saved(frame, tmp_path, "csv", index=False), 100)


def test_a_dense_net_is_no_table_of_windows(tmp_path):
    data = windows(128, 300).cumsum(axis=0).round(2)
    frame = pd.DataFrame(data.T).add_prefix("E").assign(label=1)
    assert np.array_equal(read_recording(saved(frame, tmp_path, "csv", index=False), 100).data, data)


@pytest.mark.parametrize("kind", KINDS)
def test_read_frame(kind, tmp_path):
    x = windows(4, 1100)
    labels = ["None", "rest", "None", "task"]
    frame = read_frame(saved(pd.DataFrame(x).assign(subject=[1, 1, 2, 2], label=labels), tmp_path, kind, index=False))
    assert list(frame.columns) == [*map(str, range(1100)), "subject", "label"]
    assert (frame["subject"].tolist(), frame["label"].tolist()) == ([1, 1, 2, 2], labels)
    assert np.array_equal(frame.iloc[:, :1100], x)


@pytest.mark.parametrize("delimiter", ["\t", ";", ","])
@pytest.mark.parametrize("late", [0, 500])
def test_thousands_separators(delimiter, late, tmp_path):
    data = noise(2, 600).round(1)
    data[:, late:] += [[1000], [-1_200_000]]
    rows = (delimiter.join(f'"{value:,.1f}"'.replace(".0", "") for value in row) for row in data.T)
    (tmp_path / "a.csv").write_text(f"C3{delimiter}C4\n" + "\n".join(rows))
    np.testing.assert_allclose(read_recording(tmp_path / "a.csv", 100).data, data)


def test_a_comma_that_may_be_either_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("C3;C4\n-998;1,200\n5;-1,001\n")
    with pytest.raises(GlasswaveError, match="thousands"):
        read_recording(tmp_path / "a.csv", 100)


def test_arff(tmp_path):
    path = tmp_path / "a.arff"
    path.write_text(ARFF + "% end\n?,1,2,?\n")
    recording = read_recording(path, 100)
    assert (recording.channels, list(recording.left_out)) == (["C3", "EEG C4", "Pz"], ["eyes"])
    np.testing.assert_array_equal(recording.data, np.c_[DATA, [np.nan, 1, 2]])
    assert read_frame(path)["eyes"].tolist()[:2] == ["open", "half, shut"]
    for row, message in [("1,2,open", "line 209: 3 values"), ("{0 1}", "sparse"), ("1,2,x,open", "'x' in 'Pz'")]:
        path.write_text(ARFF + row)
        with pytest.raises(GlasswaveError, match=message):
            read_recording(path, 100)


def test_excel_with_a_title_other_sheets_and_formulas(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    path = tmp_path / "a.xlsx"
    book.active.append(["age", 31])
    sheet = book.create_sheet("signal")
    for row in [["Sample Rate = 100 Hz"], [], NAMES, *DATA.T.tolist()]:
        sheet.append(row)
    book.save(path)
    with pytest.warns(GlasswaveWarning, match="only the sheet 'signal'"):
        recording = read_recording(path)
    assert (recording.sfreq, recording.data.tolist()) == (100, DATA.tolist())
    del book["Sheet"]
    sheet["B9"] = "=1+1"
    book.save(path)
    with pytest.raises(GlasswaveError, match="row 9: a formula"):
        read_recording(path)
    assert read_recording(rewritten(path, lambda xml: xml.replace(b"1+1</f>", b"1+1</f><v>7</v>"))).data[1, 5] == 7
    entity = b'<!DOCTYPE worksheet [<!ENTITY a "7">]><worksheet'
    with pytest.raises(GlasswaveError):
        read_recording(rewritten(path, lambda xml: xml.replace(b"<worksheet", entity).replace(b"<f>1+1</f>", b"")))
    for limit in ("MAX_CELLS", "MAX_UNPACKED_BYTES"):
        monkeypatch.setattr(excel, limit, 100)
        with pytest.raises(GlasswaveError, match="100 cells" if limit == "MAX_CELLS" else "unpacks"):
            read_recording(path)


def rewritten(path, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_stem("changed"), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return path.with_stem("changed")


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize("kind", ["arff", "csv", "txt"])
def test_a_damaged_byte_changes_its_own_row_at_most(kind, tmp_path):
    counts = np.random.default_rng(0).integers(0, 2**20, (200, 8))
    card = "".join(f"{n:02X}," + ",".join(f"{value:06X}" for value in row) + "\n" for n, row in enumerate(counts))
    text = {"arff": ARFF, "csv": pd.DataFrame(DATA.T, columns=NAMES).to_csv(index=False), "txt": card}[kind]
    clean = counts * 187500 / (2**23 - 1) if kind == "txt" else DATA.T
    path = tmp_path / f"a.{kind}"
    rng = random.Random(0)
    outcomes = set()
    for _ in range(40):
        at = rng.randrange(text.index("@data") if kind == "arff" else 9, len(text))
        path.write_text(text[:at] + rng.choice([*",'\"%{?\n\t -e9F\0", ""]) + text[at + 1 :])
        try:
            rows = read_recording(path, 100).data.T
        except GlasswaveError as error:
            outcomes.add("refused" if "is damaged, or" not in str(error) else str(error))
            continue
        outcomes.add("read")
        assert len({*map(tuple, clean.round(3))} - {*map(tuple, rows.round(3))}) <= 2
    assert outcomes == {"read", "refused"}
