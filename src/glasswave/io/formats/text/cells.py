"""Parse a column of cells as numbers or clock times, whichever way a locale writes them."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import is_electrode, non_eeg_kind

# The spellings of a missing value, in lower case.
MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
# A number with thousands separators, such as 1,200.5 or 1'200.
_GROUPED_NUMBER = re.compile(r"[-+−]?\d{1,3}([.,'’ \xa0\u202f]\d{3})+([.,]\d+)?")


def _certain_decimal_pattern(mark: str, other_mark: str) -> re.Pattern[str]:
    """Return the pattern of numbers in which `mark` cannot separate thousands, and so is the decimal mark."""
    forms = (
        rf"0?{mark}\d+",  # 0.125
        rf"\d{{4,}}{mark}\d+",  # 1234.125
        rf"[^{mark}]*{mark}(?:\d\d?|\d{{4,}})",  # 1.25 and 1.2575
        rf".*{other_mark}\d+{mark}\d+",  # 1,234.125
    )
    return re.compile(rf"^[-+−]?(?:{'|'.join(forms)})(?:[eE][-+]?\d+)?$")


_CERTAIN_DECIMAL_POINT = _certain_decimal_pattern(r"\.", ",")
_CERTAIN_DECIMAL_COMMA = _certain_decimal_pattern(",", r"\.")


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark and any thousands separators."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED_NUMBER.fullmatch(cell))


def has_decimal_comma(path: Path, cells: list[str]) -> bool:
    """Return whether the cells use a comma as the decimal mark.

    A comma within a number is taken for the decimal mark, unless a number such as `1,200.5` shows that it is not.
    """
    comma_numbers = [cell for cell in cells if "," in cell and is_number(cell)]
    if not comma_numbers:
        return False
    if any(map(_CERTAIN_DECIMAL_COMMA.match, comma_numbers)):
        return True
    if any(_CERTAIN_DECIMAL_POINT.match(cell) for cell in cells if "." in cell and is_number(cell)):
        return False
    # Beside a whole number such as -999, the cell 1,000 may be whole too. Positive numbers could be a counter's.
    if any(re.fullmatch(r"[-−]\d{3}", cell) for cell in cells):
        raise GlasswaveError(
            f"{path}: {comma_numbers[0]!r} may have a decimal mark or a thousands separator. "
            "Save the file without thousands separators."
        )
    return True


def _without_thousands(cells: pd.Series, separator: str, fraction: str) -> pd.Series:
    """Remove `separator` from the cells in which it groups thousands that are followed by the pattern `fraction`."""
    pattern = rf"^[-+]?[1-9]\d{{0,2}}(?:{re.escape(separator)}\d{{3}})+{fraction}$"
    is_grouped = cells.str.contains(pattern, na=False)
    return cells.mask(is_grouped, cells.str.replace(separator, "", regex=False))


def _localised_numbers(cells: pd.Series, decimal_comma: bool) -> pd.Series:
    """Return text cells as numbers, with NaN where a cell is no number.

    A comma or a point is taken for a thousands separator only where the decimal mark leaves no doubt.
    """
    cells = cells.str.replace("−", "-")
    # A space or an apostrophe can only separate thousands.
    cells = cells.str.replace(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}\b)", "", regex=True)
    if cells.str.contains(",", regex=False).any():
        if decimal_comma:
            cells = _without_thousands(cells, ",", fraction=r"\.\d+")
            cells = _without_thousands(cells, ".", fraction=r",\d+")
            cells = cells.str.replace(",", ".")
        else:
            cells = _without_thousands(cells, ",", fraction=r"(?:\.\d+)?")
    return pd.to_numeric(cells, errors="coerce")


def _has_numeric_dtype(cells: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells)


def _parse_datetimes(cells: pd.Series) -> pd.Series:
    """Return text cells as dates and times, with NaT where a cell is neither."""
    # The seconds may have a decimal comma.
    text = cells.astype("string").str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        times = pd.to_datetime(text, errors="coerce", utc=True, format="ISO8601")
        if times.isna().all():
            times = pd.to_datetime(text, errors="coerce", utc=True, format="mixed")
    return times


def clock_seconds(cells: pd.Series) -> np.ndarray | None:
    """Return clock times or durations as seconds from the earliest one, or None if the cells hold something else."""
    if _has_numeric_dtype(cells):
        return None
    filled = cells.dropna()
    if filled.empty:
        return None
    if cells.dtype.kind in "mM":  # timedelta or datetime
        times = cells
    elif re.search(r"\d:\d\d", str(filled.iloc[0])):
        times = _parse_datetimes(cells)
    else:
        return None
    if times.isna().all():
        return None
    return (times - times.min()).dt.total_seconds().to_numpy()


def _check_one_decimal_mark(path: Path, cells: pd.Series, line_numbers: Sequence[int]) -> None:
    """Raise an error if a column has both decimal marks. It names the first cell with the rarer mark."""
    has_comma = cells.str.contains(r",\d*$", na=False).to_numpy(dtype=bool)
    has_point = cells.str.contains(r"\.\d*$", na=False).to_numpy(dtype=bool)
    if has_comma.any() and has_point.any():
        has_rarer_mark = has_point if has_point.sum() < has_comma.sum() else has_comma
        row = np.flatnonzero(has_rarer_mark)[0]
        raise GlasswaveError(
            f"{path}, line {line_numbers[row]}: {cells.iloc[row]!r} may have a decimal mark or a thousands separator. "
            "Save the file without thousands separators."
        )


def _is_text_column(heading: str, cells: pd.Series, text_rows: np.ndarray) -> bool:
    """Return whether a column with text in `text_rows` is meant as text, rather than being numbers with a mistake."""
    if non_eeg_kind(heading) not in (None, "a time column"):
        return True
    # Accountants' negative numbers, (1.5) and 1.5-, do not make a column one of text.
    if is_electrode(heading) or re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cells.iloc[text_rows[0]]):
        return False
    return bool(2 * len(text_rows) > cells.notna().sum())


def parse_numbers(
    path: Path, heading: str, cells: pd.Series, line_numbers: Sequence[int], decimal_comma: bool = False
) -> np.ndarray | None:
    """Return a column's cells as floats, or None if it is a column of text.

    A missing value becomes NaN. A stray word among numbers is an error, which names the word's line.
    """
    if _has_numeric_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    cells = cells.astype("string")
    # Plain numbers, the usual case, need none of the slow work on text below.
    with suppress(ValueError):
        return pd.to_numeric(cells).to_numpy(dtype=float, na_value=np.nan)
    cells = cells.str.strip()
    cells = cells.mask(cells.str.lower().isin([*MISSING, "nan"]))
    values = _localised_numbers(cells, decimal_comma).to_numpy(dtype=float, na_value=np.nan)
    text_rows = np.flatnonzero(np.isnan(values) & cells.notna().to_numpy())
    if len(text_rows) == 0:
        if decimal_comma:
            _check_one_decimal_mark(path, cells, line_numbers)
        return values
    if _is_text_column(heading, cells, text_rows):
        return None
    row = text_rows[0]
    raise GlasswaveError(
        f"{path}, line {line_numbers[row]}: {cells.iloc[row]!r} in {heading!r} is no number. Mend or empty the cell."
    )
