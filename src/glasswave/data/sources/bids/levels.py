"""Whether the codes of an events column mean the same in all recordings, by the Levels of their events.json."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import permutations

from glasswave.data.sources.bids.events import Events, code_key
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.recording import Annotation


class Codebook:
    """The Levels of one column in a whole dataset.

    Events go by their codes, as Levels are often whole sentences. Where the codes are `counterbalanced`, so that a
    meaning has other codes in other recordings, they go by their meanings.
    """

    def __init__(self, tables: Sequence[Events], column: str) -> None:
        self.tables = tables
        self.column = column
        # Meanings that differ only in case are one, under the first spelling.
        self._spellings: dict[str, str] = {}
        self.meanings: dict[str, set[str]] = defaultdict(set)
        distinct: list[dict[str, str]] = []
        for table in tables:
            levels = {code: self._spelled(meaning) for code, meaning in table.levels(column).items()}
            if levels not in distinct:
                distinct.append(levels)
            for code, meaning in levels.items():
                self.meanings[code].add(meaning)
        self.counterbalanced = any(_is_recoded(*pair) for pair in permutations(distinct, 2))

    def _spelled(self, meaning: str) -> str:
        """Return the first spelling that was seen of a meaning."""
        return self._spellings.setdefault(meaning.casefold(), meaning)

    def marks(self, table: Events) -> list[Annotation]:
        """Return one recording's events, under texts that mean the same in all recordings."""
        return table.marks(self.column, partial(self._name, table))

    def _name(self, table: Events, code: str, meaning: str) -> str:
        """Return the text that an event goes by: its code or its meaning."""
        if not self.counterbalanced:
            return table.asked_name(code, meaning)
        if not table.is_asked(code) or code.casefold() in self._spellings:
            return self._spelled(meaning)
        if len(self.meanings[code_key(code)]) > 1:
            raise GlasswaveError(
                f"data.labels names the code {code}, but by the Levels in events.json, "
                f"{self._describe(code_key(code))}, depending on the recording. Name the meanings in data.labels."
            )
        return code

    def _describe(self, code: str) -> str:
        return f"{code} is {' or '.join(map(repr, sorted(self.meanings[code])))}"

    def warn_of_naming(self, texts: set[str], has_labels: bool) -> None:
        """Say what the Levels changed or could change. `texts` are those that the events now go by."""
        codes = sorted({code_key(text) for text in texts} & self.meanings.keys())
        ambiguous = [code for code in self.meanings if len(self.meanings[code]) > 1]
        if self.counterbalanced:
            described = listing((self._describe(code) for code in ambiguous or self.meanings), 4)
            warn(f"The Levels in events.json differ between recordings ({described}), so events go by their meanings.")
            if lacking := [table.path.name for table in self.tables if not table.levels(self.column)]:
                warn(f"{listing(lacking)} have no Levels for {self.column}, so their events keep their codes.")
        elif in_use := [code for code in codes if code in ambiguous]:
            warn(
                f"The Levels in events.json differ between recordings: {listing(map(self._describe, in_use), 4)}. "
                "Each code is taken as one class. If that is wrong, name the meanings in data.labels."
            )
        elif not has_labels and (numbers := [code for code in codes if code.isdigit()]):
            warn(
                f"By the Levels in events.json, {listing(map(self._describe, numbers), 4)}. "
                "The classes are the codes; data.labels can name the meanings instead."
            )


def _is_recoded(first: dict[str, str], second: dict[str, str]) -> bool:
    """Return whether a meaning that both Levels have goes by other codes in the second."""
    for meaning in set(first.values()) & set(second.values()):
        codes = [code for code in first if first[code] == meaning]
        meanings_there = {second[code] for code in codes if code in second}
        if meanings_there != {meaning}:
            return True
    return False
