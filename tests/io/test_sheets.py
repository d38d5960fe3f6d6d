"""Quotation marks in small tables."""

import csv

import pytest

from glasswave import GlasswaveError, GlasswaveWarning
from glasswave.io.sheets import read_sheet


def cells(path):
    return [list(row.cells.values()) for row in read_sheet(path, "onset")]


@pytest.mark.parametrize(
    "words", [['"Come', "here", 'now"'], ["a", '"b', "c"], ['"', '"', '5"'], ['"No," I', "b", "c"]]
)
@pytest.mark.parametrize("place", range(3))
def test_stray_quotation_marks_are_text(tmp_path, words, place):
    rows = [["onset", "label"], *([str(number), "x"] for number in range(3))]
    for row, word in zip(rows, ["word", *words], strict=True):
        row.insert(place, word)
    (path := tmp_path / "a.tsv").write_text("\n".join(map("\t".join, rows)))
    assert cells(path) == rows[1:]


def test_quotation_marks_in_two_cells_of_a_row(tmp_path):
    (path := tmp_path / "a.tsv").write_text('onset\tfirst\tlast\tlabel\n0\t"Come\there"\tx\n')
    assert cells(path) == [["0", '"Come', 'here"', "x"]]


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_quoted_cells(tmp_path, delimiter, quoting):
    rows = [["0", f"a{delimiter}b", "x"], ["1", 'say "a"', "two\nlines"], ["2", "", '"']]
    with (path := tmp_path / "a.txt").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([["onset", "word", "note"], *rows])
    assert cells(path) == rows
    assert read_sheet(path, "onset")[-1].place.endswith("line 5")


def test_rows_that_a_csv_loses_to_quotation_marks_are_told(tmp_path):
    (path := tmp_path / "a.csv").write_text('onset,word\n0,a\n1,"b\n2,c')
    with pytest.raises(GlasswaveError, match="line 3: a quotation mark is never closed"):
        cells(path)
    path.write_text('onset,word\n0,"a\n1,b\n2,c"\n')
    with pytest.warns(GlasswaveWarning, match="line 2: quotation marks make one row of 3 lines"):
        cells(path)
