"""Where a BIDS dataset keeps its labels: in the events, in a table of participants, sessions or scans, or in names."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

from glasswave.data.sources.bids.events import USUAL_COLUMNS, AskedLabels
from glasswave.data.sources.bids.levels import Codebook
from glasswave.data.sources.bids.sidecars import events_of
from glasswave.data.sources.bids.tree import Scan, Tree, entities, fetched
from glasswave.errors import GlasswaveError, listing
from glasswave.io.recording import Annotation
from glasswave.io.sheets import Row, read_sheet

ENTITIES = {"task": "task", "session": "ses", "acquisition": "acq", "run": "run"}
_NO_LABELS = ("", "onset", "duration", "sample", "participant_id", "session_id", "filename")


def _filled(row: Row) -> dict[str, str]:
    """Return the cells of a row that have a value and could be labels."""
    return {key: cell for key, cell in row.cells.items() if key not in _NO_LABELS and cell.lower() not in ("", "n/a")}


class Labels:
    """All that could label these scans: their events, and their *traits*, which hold for a whole recording.

    `asked` is `data.labels`.
    """

    def __init__(self, tree: Tree, scans: list[Scan], encoding: str | None, asked: AskedLabels = None) -> None:
        self.tree = tree
        self.scans = scans
        self.encoding = encoding
        self.events = {scan: events for scan in scans if (events := events_of(tree, scan, encoding, asked))}
        self._codebooks: dict[str, Codebook] = {}
        # A message for each column with two values for one key. A person listed for each visit has two ages, which
        # matters only if age is the label.
        self.clashes: dict[str, str] = {}
        self._tables: dict[Path, dict[str, dict[str, str]]] = {}

    @cached_property
    def _columns_of(self) -> dict[Path, list[str]]:
        """The columns that have a value, in each events.tsv."""
        columns = {}
        for path in dict.fromkeys(events.path for events in self.events.values()):
            rows = read_sheet(path, "onset", self.encoding)
            columns[path] = list(dict.fromkeys(key for row in rows for key in _filled(row)))
        return columns

    @property
    def event_columns(self) -> list[str]:
        """The columns that have a value in the events of any scan."""
        return list(dict.fromkeys(key for keys in self._columns_of.values() for key in keys))

    @property
    def usual_column(self) -> str | None:
        """The column of the events that holds the labels by default.

        It is the same for all scans, or one file's codes would become classes beside another's names.
        """
        return next((column for column in USUAL_COLUMNS if column in self.event_columns), None)

    def _has(self, scan: Scan, column: str) -> bool:
        return scan in self.events and column in self._columns_of[self.events[scan].path]

    def codebook(self, column: str) -> Codebook:
        """Return the meanings of a column's codes in all scans."""
        if column not in self._codebooks:
            tables = [events for scan, events in self.events.items() if self._has(scan, column)]
            self._codebooks[column] = Codebook(tables, column)
        return self._codebooks[column]

    def marks(self, scan: Scan, column: str) -> list[Annotation]:
        """Return the scan's events in a column, under texts that mean the same in all scans."""
        return self.codebook(column).marks(self.events[scan]) if self._has(scan, column) else []

    def coded(self, scan: Scan, column: str) -> list[Annotation]:
        """Return the scan's events in a column, as its table spells them."""
        return self.events[scan].coded(column) if self._has(scan, column) else []

    @cached_property
    def traits(self) -> dict[Scan, dict[str, str]]:
        """Each scan's traits by column. A table's column wins over an entity, and the narrower table wins."""
        return {scan: self._traits(scan) for scan in self.scans}

    @property
    def trait_columns(self) -> list[str]:
        return list(dict.fromkeys(key for traits in self.traits.values() for key in traits))

    def _traits(self, scan: Scan) -> dict[str, str]:
        root = self.tree.root
        session = scan.path.parent.parent  # The subject's folder, if there are no sessions.
        prefix = scan.subject if session.name == scan.subject else f"{scan.subject}_{session.name}"
        traits = {name: scan.entity(key) for name, key in ENTITIES.items() if scan.entity(key)}
        # Each table, the column that identifies its rows, and this scan's value in that column.
        tables = (
            (root / "participants.tsv", "participant_id", scan.subject),
            (root / scan.subject / f"{scan.subject}_sessions.tsv", "session_id", session.name),
            (session / f"{prefix}_scans.tsv", "filename", f"{scan.datatype}/{scan.path.name}"),
        )
        for path, key, name in tables:
            if path not in self._tables:
                self._tables[path] = self._read_table(path, key)
            traits |= self._tables[path].get(_without_prefix(name), {})
        return traits

    def _read_table(self, path: Path, key: str) -> dict[str, dict[str, str]]:
        """Return the cells of each row by its value in the column `key`. A table that is absent has no rows."""
        if path not in self.tree.files(path.parent):
            return {}
        rows: dict[str, dict[str, str]] = defaultdict(dict)
        for row in read_sheet(fetched(path), key, self.encoding):
            known = rows[_without_prefix(row.text(key))]
            for column, cell in _filled(row).items():
                if column not in known:
                    known[column] = cell
                elif known[column] != cell:
                    self.clashes[column] = f"{row.place} lists {row.text(key)} again, with another {column}."
        return rows

    def choices(self) -> str:
        """Return the columns that `data.label_column` may name, for a message."""
        events = listing(self.event_columns, 30) or "none"
        return f"Columns of the events: {events}. For whole recordings: {listing(self.trait_columns, 30) or 'none'}."

    def check_events_pair(self, all_scans: list[Scan], tasks: list[str] | None) -> None:
        """Refuse an events file of these `tasks` that belongs to no recording.

        A misnamed file would leave its recording unlabelled, or all background.
        """
        used = {self.tree.sidecar(scan, "events") for scan in all_scans}
        for folder in dict.fromkeys(scan.path.parent for scan in self.scans):
            for path in self.tree.files(folder):
                if not path.name.endswith("_events.tsv") or path in used:
                    continue
                if tasks is None or entities(path).get("task") in tasks:
                    raise GlasswaveError(
                        f"{path} labels no recording. Give it the name of its recording, with _events.tsv as the "
                        "ending, or move it away."
                    )

    def lacking(self, column: str) -> list[str]:
        """Return the names of the recordings without a single event in this column."""
        return [scan.name for scan in self.scans if not self._has(scan, column)]


def _without_prefix(name: str) -> str:
    """Return a row's key as it is compared. Some tables leave out the prefix that the standard asks for."""
    return name.replace("\\", "/").removeprefix("sub-").removeprefix("ses-")
