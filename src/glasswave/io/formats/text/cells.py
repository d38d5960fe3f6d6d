"""From a column of cells to numbers or clock times."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import is_electrode, non_eeg_kind

MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"[-+−]?\d{1,3}([.,'’ \xa0\u202f]\d{3})+([.,]\d+)?")
# Numbers whose last mark cannot separate thousands, so that it is the decimal one.
_PLAINLY = r"^[-+−]?(?:0?{0}\d+|\d{{4,}}{0}\d+|[^{0}]*{0}(?:\d\d?|\d{{4,}})|.*{1}\d+{0}\d+)(?:[eE][-+]?\d+)?$"
_PLAIN_POINT, _PLAIN_COMMA = re.compile(_PLAINLY.format(r"\.", ",")), re.compile(_PLAINLY.format(",", r"\."))
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+{1}$"


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell))


def has_decimal_comma(path: Path, cells: list[str]) -> bool:
    """A comma is the decimal mark, unless the numbers show that the point is, as `1,200.5` does."""
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if not commas or any(map(_PLAIN_COMMA.match, commas)):
        return bool(commas)
    if any(_PLAIN_POINT.match(cell) for cell in cells if "." in cell and is_number(cell)):
        return False
    # Whole numbers that reach 999 and go on with 1,000 are no fractions; counters are never negative.
    if any(re.fullmatch(r"[-−]\d{3}", cell) for cell in cells):
        raise GlasswaveError(
            f"{path}: {commas[0]!r} may have a decimal mark or a thousands separator. "
            "Save the file without thousands separators."
        )
    return True


def _without_groups(cells: pd.Series, pattern: str, separator: str) -> pd.Series:
    return cells.mask(cells.str.contains(pattern, na=False), cells.str.replace(separator, "", regex=False))


def _numbers(cells: pd.Series, decimal_comma: bool) -> pd.Series:
    """NaN where a cell is no number. Digit groups count only where the decimal mark leaves no doubt."""
    cells = cells.str.replace("−", "-").str.replace(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}\b)", "", regex=True)
    if cells.str.contains(",", regex=False).any():
        cells = _without_groups(cells, _GROUPED.format(",", r"\.\d+" if decimal_comma else r"(?:\.\d+)?"), ",")
        if decimal_comma:
            cells = _without_groups(cells, _GROUPED.format(r"\.", r",\d+"), ".").str.replace(",", ".")
    return pd.to_numeric(cells, errors="coerce")


def is_numeric(cells: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells)


def clock_seconds(cells: pd.Series) -> np.ndarray | None:
    """Seconds from the earliest time, if the cells hold times of day or durations."""
    if is_numeric(cells) or (filled := cells.dropna()).empty:
        return None
    if cells.dtype.kind not in "mM":
        if not re.search(r"\d:\d\d", str(filled.iloc[0])):
            return None
        text = cells.astype("string").str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cells = pd.to_datetime(text, errors="coerce", utc=True, format="ISO8601")
            if cells.isna().all():
                cells = pd.to_datetime(text, errors="coerce", utc=True, format="mixed")
    return None if cells.isna().all() else (cells - cells.min()).dt.total_seconds().to_numpy()


def numbers_in(
    path: Path, heading: str, cells: pd.Series, lines: Sequence[int], decimal_comma: bool = False
) -> np.ndarray | None:
    """None for a column of text. One word in a column of numbers is an error, never a gap."""
    if is_numeric(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    cells = cells.astype("string")
    # Plain numbers, the usual case, need none of the slow work on text below.
    with suppress(ValueError):
        return pd.to_numeric(cells).to_numpy(dtype=float, na_value=np.nan)
    cells = cells.str.strip()
    cells = cells.mask(cells.str.lower().isin([*MISSING, "nan"]))
    values = _numbers(cells, decimal_comma).to_numpy(dtype=float, na_value=np.nan)
    bad = np.flatnonzero(np.isnan(values) & cells.notna().to_numpy())
    if decimal_comma and not len(bad):
        _check_one_decimal_mark(path, cells, lines)
    if not len(bad):
        return values
    unused = non_eeg_kind(heading) not in (None, "a time column")
    # Accountants' negative numbers, (1.5) and 1.5-, do not make a column one of text.
    signal = is_electrode(heading) or re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cells.iloc[bad[0]])
    if unused or (2 * len(bad) > cells.notna().sum() and not signal):
        return None
    raise GlasswaveError(
        f"{path}, line {lines[bad[0]]}: {cells.iloc[bad[0]]!r} in {heading!r} is no number. Mend or empty the cell."
    )


def _check_one_decimal_mark(path: Path, cells: pd.Series, lines: Sequence[int]) -> None:
    comma, point = (cells.str.contains(mark, na=False).to_numpy(dtype=bool) for mark in (r",\d*$", r"\.\d*$"))
    if comma.any() and point.any():
        row = np.flatnonzero(point if point.sum() < comma.sum() else comma)[0]
        raise GlasswaveError(
            f"{path}, line {lines[row]}: {cells.iloc[row]!r} may have a decimal mark or a thousands separator. "
            "Save the file without thousands separators."
        )
