"""Covariates such as age, sex and site: from the cells of a user's table to numbers or categories."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.labels.texts import is_missing
from glasswave.io.sheets import Row

# Whole numbers with no more different values than this are codes, as for three sites.
MAX_CODES = 6
# A column with one of these words in its name holds codes, however many there are.
CODE_WORDS = {"site", "centre", "center", "hospital", "clinic", "lab", "device", "subject", "id", "code"}
SEX_WORDS = {"sex", "gender"}
SEXES = {"m": "male", "male": "male", "man": "male", "f": "female", "female": "female", "woman": "female"}
# A number, perhaps with a bound or in years: 89+, >89, 045Y.
_NUMBER = re.compile(r"[<>≤≥]?=? ?([-+−]?[.,]?\d[\d.,'’ ]*?(?:e[-+]?\d+)?) ?\+? ?(?:y|yrs?|years?)?", re.IGNORECASE)
# What people and spreadsheets' formulas leave for a missing value, besides what `is_missing` knows.
_BLANKS = ("", "-", "–", "—", "?", ".", "na", "n.a.", "null", "unknown", "#div/0!", "#value!", "#ref!", "#num!")


def parse_covariate(name: str, cells: Sequence[str], places: Sequence[str]) -> np.ndarray:
    """Return a column's cells as floats, with NaN where one is missing, or as categories, with an empty text.

    Args:
        name: The column's name, as `column_key` gives it.
        cells: The text of each cell.
        places: What each cell describes, for error messages.
    """
    texts = [_cleaned(cell) for cell in cells]
    words = set(re.findall(r"[a-z]+", name))
    if not any(texts):
        raise GlasswaveError(f"data.covariates: {name} has no value for any recording. Fill it in, or leave it out.")
    if not _is_quantity(words, set(texts) - {""}):
        return _categories(texts, is_sex=bool(words & SEX_WORDS))
    return np.array([_number(name, text, place) for text, place in zip(texts, places, strict=True)])


def is_numeric(values: np.ndarray) -> bool:
    """Return whether a covariate holds numbers, and not categories."""
    return values.dtype.kind == "f"


def is_known(values: np.ndarray) -> np.ndarray:
    """Return the mask of a covariate's values that are not missing."""
    return ~np.isnan(values) if is_numeric(values) else values != ""


def identifies_groups(values: np.ndarray, groups: np.ndarray) -> bool:
    """Return whether a covariate has several categories, of which no two subjects or recordings share one."""
    known = is_known(values)
    if is_numeric(values) or len(np.unique(groups[known])) < 2:
        return False
    pairs = np.unique(np.stack([values[known], groups[known]], 1), axis=0)
    return len(pairs) == len(np.unique(values[known]))


def _cleaned(cell: str) -> str:
    """Return the cell with single spaces and no control characters, or an empty text if its value is missing."""
    composed = unicodedata.normalize("NFC", cell)
    printable = "".join(" " if unicodedata.category(char) == "Cc" else char for char in composed)
    text = " ".join(printable.split())
    return "" if is_missing(text) or text.casefold() in _BLANKS else text


def _is_quantity(words: set[str], distinct: set[str]) -> bool:
    """Return whether a column measures something, by the words in its name and its distinct texts."""
    numbers = [text for text in distinct if _NUMBER.fullmatch(text)]
    if 2 * len(numbers) <= len(distinct):
        return False
    if "age" in words:
        return True
    if words & (CODE_WORDS | SEX_WORDS):
        return False
    has_fractions = any(re.search(r"[.,]\d*[1-9]", text) for text in numbers)
    return has_fractions or len(numbers) > MAX_CODES


def _number(name: str, text: str, place: str) -> float:
    """Return the number in a cell of a column of numbers, or NaN for an empty cell."""
    if not text:
        return np.nan
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise GlasswaveError(
            f"data.covariates: {name} is {text!r} for {place}, but most of its values are numbers. "
            "Write a number, or n/a."
        )
    value = Row(f"data.covariates, for {place}", {name: match[1]}).number(name)
    return np.nan if value is None else value


def _categories(texts: list[str], is_sex: bool) -> np.ndarray:
    """Return the texts with one spelling for each category, which is its commonest."""
    if is_sex:
        texts = [SEXES.get(text.casefold(), text) for text in texts]
    spellings: dict[str, str] = {}
    for text, _ in Counter(texts).most_common():
        spellings.setdefault(_category_key(text), text)
    return np.array([spellings[_category_key(text)] for text in texts])


def _category_key(text: str) -> str:
    """Return what all spellings of a category share. Spreadsheets and pandas turn the code 01 into 1 or 1.0."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    code = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", folded)
    return code[1] if code else folded
