"""Find a sampling rate, or Emotiv's list of column names, in the lines above a table."""

import re

RATE = re.compile(
    # The name. Emotiv writes a bare `sampling:128`.
    r"\b(?:sampl\w*[ _]*(?:rate|freq\w*)|sampling(?=\s*:)|sfreq|srate|fs)\b\W*?(?:\(?hz\)?\W*?)?"
    # Emotiv may also give a rate for each stream, as in `sampling rate:eeg_128;mot_32`.
    r"(?:(?:[a-z]+_[\d.]+;)*eeg_)?"
    r"(?P<number>\d+(?:[.,]\d+)?)\s*(?P<kilo>k?)(?:hz|\W|$)",
    re.IGNORECASE,
)


def find_rate(lines: list[str]) -> float | None:
    """Return the first sampling rate that the lines state, in Hz, or None if they state none."""
    for line in lines:
        if match := RATE.search(line):
            rate = float(match["number"].replace(",", "."))
            return rate * 1000 if match["kilo"] else rate
    return None


def find_column_names(lines: list[str], n_columns: int) -> list[str] | None:
    """Return the names that follow `labels:` in the lines, or None unless there is a name for each column."""
    for line in reversed(lines):
        if match := re.search(r'\blabels\s*:([^,;\t"]+)', line):
            names = match[1].split()
            if len(names) >= n_columns:
                return names
    return None
