"""Covariates as people type them, from each kind of table to the windows. All values are made up."""

import numpy as np
import pytest
from support.making import config_of, noise, write_edf

from glasswave.data.covariates import parse_covariate
from glasswave.data.loading import load_windows
from glasswave.errors import GlasswaveError

NAN = float("nan")


def parsed(name, cells):
    return parse_covariate(name, cells, [f"file {number}" for number in range(len(cells))]).tolist()


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("age", ["89+", ">89", "34,5", "34.5", "045Y", "7 years"], [89, 89, 34.5, 34.5, 45, 7]),
        ("age", ["20", "n/a", "", "NA", "-", "30"], [20, NAN, NAN, NAN, NAN, 30]),
        ("age", ["20-25", "25-30", "80+"], ["20-25", "25-30", "80+"]),
        ("mmse", list("1234567"), [1, 2, 3, 4, 5, 6, 7]),
        ("dose", ["0,5", "1"], [0.5, 1]),
        ("ward", ["1", "01", "1.0", "\uff11", "2", "#DIV/0!"], ["1", "1", "1", "1", "2", ""]),
        ("site_no", list("12345678"), list("12345678")),
        ("sex", ["M", "m", "Male", "F", "female", "n/a", "X"], ["male"] * 3 + ["female"] * 2 + ["", "X"]),
        ("size", ["m", "M", "M", "a\x1b[2Jb"], ["M", "M", "M", "a [2Jb"]),
    ],
)
def test_cells_are_read_as_they_were_meant(name, cells, expected):
    np.testing.assert_equal(parsed(name, cells), expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["20", "30", "4O"], "age is '4O' for file 2"), (["", "n/a"], "no value"), (["1,234", "2"], "decimal mark")],
)
def test_cells_that_cannot_be_read_are_named(cells, message):
    with pytest.raises(GlasswaveError, match=message):
        parsed("age", cells)


@pytest.fixture
def folder(tmp_path):
    for number, label in enumerate("aabb"):
        write_edf(tmp_path / label / f"sub-{number}_eeg.edf", noise(2, 512, number), 64, ["C3", "C4"])
    return tmp_path


def from_manifest(folder, text, *words):
    (folder / "manifest.csv").write_text(text)
    return load_windows(config_of("data=manifest", f"data.path='{folder}/manifest.csv'", *words))


MANIFEST = """path,label,subject,start_s,end_s,Age,Drug dose
a/sub-0_eeg.edf,a,0,0,4,20,none
a/sub-0_eeg.edf,a,0,4,8,,high
b/sub-2_eeg.edf,b,2,,,n/a,none
"""


def test_each_window_gets_the_values_of_its_row_and_of_its_participant(folder):
    (folder / "participants.tsv").write_text("participant_id\tsex\tage\nsub-2\tF\t1\nsub-0\tm\t2\n")
    windows = from_manifest(folder, MANIFEST, "data.covariates=[age,Drug dose,sex]")
    expected = {
        "age": [20, 20, NAN, NAN],
        "drug_dose": ["none", "high", "none", "none"],
        "sex": ["male", "male", "female", "female"],
    }
    np.testing.assert_equal({name: values.tolist() for name, values in windows.covariates.items()}, expected)
    assert "age is missing for 1 of the recordings: b/sub-2_eeg.edf" in windows.notes[-1]
    assert windows.repeated(np.array([3, 1]), windows.x[:2]).covariates["drug_dose"].tolist() == ["none", "high"]


@pytest.mark.filterwarnings("ignore:.*are not used")
def test_only_the_covariates_in_use_change_the_digest(folder):
    older = MANIFEST.replace(",20,", ",21,")
    assert from_manifest(folder, MANIFEST).digest() == from_manifest(folder, older).digest()
    used = [from_manifest(folder, text, "data.covariates=age") for text in (MANIFEST, older)]
    assert used[0].digest() != used[1].digest()
    assert used[0].signal_digest == used[1].signal_digest


@pytest.mark.filterwarnings("ignore:.*are not used")
def test_a_misspelt_column_gets_the_valid_ones(folder):
    with pytest.raises(GlasswaveError, match=r"'agee'. Did you mean age\? Choose from: path, .*drug_dose"):
        from_manifest(folder, MANIFEST, "data.covariates=[agee]")


def test_a_folder_needs_a_table_of_its_participants(folder):
    config = config_of("data=folder", f"data.path='{folder}'", "data.covariates=[age]")
    table = folder / "participants.tsv"
    with pytest.raises(GlasswaveError, match=r"there is no .*participants\.tsv"):
        load_windows(config)
    for rows, message in [("x\t1\n", "lists x, but"), ("1\t20\nsub-1\t21\n", "line 3 lists sub-1 again")]:
        table.write_text("participant_id\tage\n" + rows)
        with pytest.raises(GlasswaveError, match=message):
            load_windows(config)
    table.write_text("participant_id\tage\nsub-3\t89+\nsub-0\t20\nsub-1\t30\n")
    np.testing.assert_equal(load_windows(config).covariates["age"][::2], [20, 30, NAN, 89])


def test_bids_gives_the_columns_of_its_participants(tmp_path):
    for number in range(2):
        path = tmp_path / f"sub-{number}" / "eeg" / f"sub-{number}_task-rest_eeg.edf"
        write_edf(path, noise(2, 256, number), 64, ["C3", "C4"])
    table = "participant_id\tgroup\tage\nsub-1\tb\t70\nsub-0\ta\t30\n"
    config = config_of("data=bids", f"data.path='{tmp_path}'", "data.label_column=group", "data.covariates=[age]")
    (tmp_path / "participants.tsv").write_text(table)
    assert load_windows(config).covariates["age"].tolist() == [30, 70]
    (tmp_path / "participants.tsv").write_text(table + "sub-0\ta\t31\n")
    with pytest.raises(GlasswaveError, match="lists sub-0 again, with another age"):
        load_windows(config)
