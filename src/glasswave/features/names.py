"""Finding a feature by the name that a user has typed."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from glasswave.features.base import Column

# Comparing is slow on long texts, and no name is this long.
MAX_NAME_LENGTH = 200


def comparable(name: str) -> str:
    """Return a name without what a keyboard or a word processor changes: case, dashes and spaces."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(re.sub("[‐-―−]", "-", folded).split())


def columns_called(typed: str, columns: Sequence[Column]) -> list[Column]:
    """Return the columns that a typed name stands for. It may end with the unit, as on the printed card."""
    if exact := [column for column in columns if column.name == typed]:
        return exact[:1]
    wanted = comparable(typed)
    return [
        column
        for column in columns
        if wanted in (comparable(column.name), comparable(f"{column.name}, in {column.unit}"))
    ]


def nearest_name(typed: str, columns: Sequence[Column]) -> str:
    """Return the column name that is most like the typed one."""
    names = {comparable(column.name): column.name for column in columns}
    (nearest,) = get_close_matches(comparable(typed)[:MAX_NAME_LENGTH], names, n=1, cutoff=0)
    return names[nearest]
