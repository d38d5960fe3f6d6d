"""The events of one recording: its events.tsv, read as its events.json describes it."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from glasswave.data.recordings.spans import Labelling
from glasswave.io.labels import event_table
from glasswave.io.recording import Annotation
from glasswave.io.sheets import Row, column_key, read_sheet

USUAL_COLUMNS = (*event_table.LABEL_COLUMNS, *event_table.OTHER_LABEL_COLUMNS)
# Converters copy these from EEGLAB, MNE and BrainVision files into the events.
_JOIN = re.compile(r"((bad|edge)[ _])?boundary|new segment(/.*)?", re.IGNORECASE)
_NO_VALUE = ("", "n/a")

AskedLabels = list[str] | dict[str, str | list[str]] | None


def code_key(code: str) -> str:
    """Return a code as it is compared. A table that went through pandas has 1.0 where its Levels have 1."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", code.strip())


class Events:
    """An events.tsv with its `description`, the content of events.json.

    `labels` are the texts that the user asked for, as in `data.labels`. Such a text is never taken for a join or a
    list, and it decides whether an event goes by its code or by the meaning that the Levels give it.
    """

    def __init__(self, path: Path, description: Mapping[str, Any], encoding: str | None, labels: AskedLabels) -> None:
        self.path = path
        self.description = description
        self.encoding = encoding
        self.labels = labels
        self._labelling = Labelling(labels, None, "next")
        self._columns = {column_key(name): about for name, about in description.items() if isinstance(about, dict)}

    def is_asked(self, text: str) -> bool:
        """Return whether `data.labels` names this text."""
        return bool(self.labels and self._labelling.class_of(text))

    def _rows(self) -> list[Row]:
        return read_sheet(self.path, "onset", self.encoding)

    def _is_join(self, row: Row) -> bool:
        """Return whether a row marks a place where separate pieces of signal were joined."""
        texts = (row.text(column) for column in (*USUAL_COLUMNS, "type"))
        return any(_JOIN.fullmatch(text) and not self.is_asked(text) for text in texts)

    @cached_property
    def _join_rows(self) -> list[Row]:
        return [row for row in self._rows() if self._is_join(row)]

    def joins(self) -> tuple[float, ...]:
        """Return the onset of each row that marks a join."""
        onsets = (row.number("onset") for row in self._join_rows)
        return tuple(onset for onset in onsets if onset is not None)

    def longest_s(self) -> float:
        """Return the duration of the longest event that is neither a join nor a bad mark."""
        rows = (row for row in self._rows() if not self._is_join(row))
        good = (row for row in rows if not self._labelling.is_bad(row.text("trial_type")))
        return max((row.number("duration") or 0.0 for row in good), default=0.0)

    def usual_column(self) -> str | None:
        """Return the first of the usual label columns that has a value."""
        rows = self._rows()
        return next((key for key in USUAL_COLUMNS if any(row.text(key).lower() not in _NO_VALUE for row in rows)), None)

    def levels(self, column: str) -> dict[str, str]:
        """Return the meaning of each code of a column, by its `code_key`."""
        levels = self._columns.get(column, {}).get("Levels")
        if not isinstance(levels, dict):
            return {}
        meanings = {}
        for code, level in levels.items():
            meaning = level.get("Description") if isinstance(level, dict) else level
            if isinstance(meaning, str) and meaning.strip().lower() not in _NO_VALUE:
                meanings[code_key(code)] = " ".join(meaning.split())
        return meanings

    def delimiter(self, column: str) -> str | None:
        """Return what separates the values in a cell of this column, if its cells are lists."""
        delimiter = self._columns.get(column, {}).get("Delimiter")
        return delimiter if isinstance(delimiter, str) and delimiter else None

    def coded(self, column: str) -> list[Annotation]:
        """Return an annotation for each value in a column, as the table spells it. Joins are left out."""
        joins = {(row.number("onset"), row.text(column)) for row in self._join_rows}
        delimiter = self.delimiter(column)
        marks = []
        for mark in event_table.read(self.path, self.encoding, column):
            if (mark.onset, mark.description) in joins:
                continue
            if delimiter and delimiter in mark.description and not self._is_asked_whole(mark.description):
                values = (value.strip() for value in mark.description.split(delimiter))
                marks += [mark._replace(description=value) for value in values if value.lower() not in _NO_VALUE]
            else:
                marks.append(mark)
        return marks

    def _is_asked_whole(self, cell: str) -> bool:
        return cell in self._labelling.texts()

    def marks(self, column: str, name: Callable[[str, str], str] | None = None) -> list[Annotation]:
        """Return the events of a column. `name` takes a code and its meaning, and returns the text to go by."""
        name = name or self.asked_name
        levels = self.levels(column)
        marks = self.coded(column)
        codes = {mark.description for mark in marks if not self._labelling.is_bad(mark.description)}
        names = {code: name(code, levels[code_key(code)]) for code in sorted(codes) if code_key(code) in levels}
        return [mark._replace(description=names.get(mark.description, mark.description)) for mark in marks]

    def asked_name(self, code: str, meaning: str) -> str:
        """Return the meaning if only that was asked for, and else the code."""
        return meaning if self.is_asked(meaning) and not self.is_asked(code) else code
