"""The recordings of a BIDS dataset, and the sidecars that each inherits."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.decoding import read_text
from glasswave.io.folders import is_hidden
from glasswave.io.formats.registry import READERS, extension, is_recording

DATATYPES = ("eeg", "ieeg")
FETCH = "Fetch the data, as with `datalad get`, `git annex get` or `git lfs pull`."
# The files that hold the samples or markers of a header with the same name.
_PARTS = {".vhdr": (".eeg", ".vmrk"), ".set": (".fdt",)}
_POINTER = re.compile(rb"(\.\./)*(\.git)?/annex/objects/|version https://git-lfs")


def entities(path: Path) -> dict[str, str]:
    """Return a file name's BIDS entities: `sub-01_task-rest_eeg.edf` gives `{"sub": "01", "task": "rest"}`."""
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, dash, value in pairs if dash}


def is_unfetched(path: Path) -> bool:
    """Return whether a file's content is absent.

    A clone has a dangling link or a short pointer in place of each large file, and an example has an empty file.
    """
    if not path.exists():
        return True
    if not path.is_file():
        return False
    size = path.stat().st_size
    if size == 0:
        return True
    return size < 1024 and bool(_POINTER.match(path.read_bytes()))


def subject_folders(root: Path) -> list[Path]:
    return sorted(path for path in root.glob("sub-*") if path.is_dir())


def is_bids(root: Path) -> bool:
    """Return whether a folder is a BIDS dataset of EEG or iEEG.

    The recordings' names decide, since a description may be lacking, and other layouts have sub-* folders too.
    """
    return any(next(root.glob(f"sub-*/{session}*eeg/sub-*_*eeg.*"), None) for session in ("", "ses-*/"))


@dataclass(frozen=True)
class Scan:
    """A recording's main file. `name` is its path from the root."""

    path: Path
    name: str

    @property
    def subject(self) -> str:
        return self.name.split("/")[0]

    @property
    def datatype(self) -> str:
        return self.path.parent.name

    def entity(self, key: str) -> str:
        """Return the value of an entity in the file's name, such as its "task", or else an empty text."""
        return entities(self.path).get(key, "")


class Tree:
    """The folders of a BIDS dataset, in which it finds recordings and their sidecars.

    Only `sub-*/[ses-*/]eeg` and `ieeg` are searched, so derivatives, source data, code and stimuli never count.
    """

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise GlasswaveError(f"data.path={root} is no folder. Name the one that holds the sub-* folders.")
        subjects = subject_folders(root)
        if not subjects:
            raise GlasswaveError(f"{root} has no sub-* folder, so it is no BIDS dataset. {_hint_at_root(root)}")
        self.root = root
        self.folders: list[Path] = []
        for subject in subjects:
            for parent in (subject, *sorted(subject.glob("ses-*"))):
                self.folders += [parent / datatype for datatype in DATATYPES if (parent / datatype).is_dir()]
        self._listings: dict[Path, list[Path]] = {}
        self._json: dict[Path, dict[str, Any]] = {}

    def files(self, folder: Path) -> list[Path]:
        """Return a folder's visible files and subfolders. Each folder is listed only once."""
        if folder not in self._listings:
            self._listings[folder] = sorted(path for path in folder.iterdir() if not is_hidden(Path(path.name)))
        return self._listings[folder]

    def scans(self) -> list[Scan]:
        """Return every recording, whether or not it can be read."""
        # One recording may have several files, which differ only in their extensions.
        files_by_recording: dict[tuple[Path, str], list[Path]] = defaultdict(list)
        for folder in self.folders:
            for path in self.files(folder):
                match = re.fullmatch(r"(.+_i?eeg)\..+", path.name)
                if match and extension(path) != ".json":
                    files_by_recording[folder, match[1]].append(path)
        if not files_by_recording:
            raise GlasswaveError(
                f"{self.root} has no recording named like sub-01/eeg/sub-01_task-rest_eeg.edf. "
                "For files with other names, use data=annotated or data=manifest."
            )
        preferred = dict.fromkeys([*_PARTS, ".edf", ".bdf", *READERS])
        ranks = {kind: rank for rank, kind in enumerate(preferred)}
        scans = []
        for paths in files_by_recording.values():
            main_file = min(paths, key=lambda path: ranks.get(extension(path), len(ranks)))
            scans.append(Scan(main_file, main_file.relative_to(self.root).as_posix()))
        return scans

    def readable(self, scans: list[Scan]) -> list[Scan]:
        """Return the scans that can be read, and warn of the others. People often fetch only some subjects."""
        # Each key is a message with a place for the names.
        faults: dict[str, list[str]] = defaultdict(list)
        for scan in scans:
            if extension(scan.path) not in READERS and not is_recording(scan.path):
                faults["are in a format that is not read: {}. Convert them to EDF or BrainVision."].append(scan.name)
            elif any(is_unfetched(path) for path in self._signal_files(scan)):
                faults[f"are empty or not fetched: {{}}. {FETCH}"].append(scan.name)
        reports = [(len(names), fault.format(listing(names))) for fault, names in faults.items()]
        lost = {name for names in faults.values() for name in names}
        if len(lost) == len(scans):
            raise GlasswaveError(f"{self.root}: " + " ".join(f"{count} recordings {fault}" for count, fault in reports))
        for count, fault in reports:
            warn(f"Left out {count} recordings that {fault}")
        return [scan for scan in scans if scan.name not in lost]

    def _signal_files(self, scan: Scan) -> list[Path]:
        """Return the files without which a scan's signal cannot be read. A marker file is not among them."""
        parts = [scan.path.with_suffix(suffix) for suffix in _PARTS.get(extension(scan.path), ())]
        present = [part for part in parts if part in self.files(part.parent)]
        return [path for path in (scan.path, *present) if path.suffix != ".vmrk"]

    def _applicable(self, scan: Scan, ending: str) -> list[dict[Path, int]]:
        """Return, for each folder from the scan's up to the root, the sidecars that apply and their entity counts.

        A sidecar applies if its name has no entity that the recording's lacks.
        """
        scan_entities = _comparable(scan.path)
        depth = scan.name.count("/")
        levels = []
        for folder in scan.path.parents[: depth + 1]:
            counts = {}
            for path in self.files(folder):
                if path.name.split("_")[-1] != ending:
                    continue
                sidecar_entities = _comparable(path)
                if sidecar_entities <= scan_entities:
                    counts[path] = len(sidecar_entities)
            levels.append(counts)
        return levels

    def sidecar(self, scan: Scan, suffix: str) -> Path | None:
        """Return the nearest table that applies to the scan, on the way up to the root."""
        for fitting in self._applicable(scan, f"{suffix}.tsv"):
            if not fitting:
                continue
            # In one folder, the name with the most entities wins.
            max_entities = max(fitting.values())
            best, *rivals = (path for path, count in fitting.items() if count == max_entities)
            if rivals:
                raise GlasswaveError(f"{best} and {listing(rivals)} all apply to {scan.name}. Keep one of them.")
            return fetched(best)
        return None

    def metadata(self, scan: Scan, suffix: str) -> dict[str, Any]:
        """Return the keys of all JSON sidecars that apply to the scan. Of each key, the nearest value wins."""
        merged: dict[str, Any] = {}
        for fitting in reversed(self._applicable(scan, f"{suffix}.json")):
            for path in sorted(fitting, key=fitting.__getitem__):
                if path not in self._json:
                    self._json[path] = _read_json(path)
                merged |= self._json[path]
        return merged


def _hint_at_root(folder: Path) -> str:
    """Return advice for a folder without subjects. The dataset's root may be one level up or down."""
    subfolders = sorted(path for path in folder.iterdir() if path.is_dir())
    for path in (folder.absolute().parent, *subfolders):
        if subject_folders(path):
            return f"Try data.path={path}."
    return "For other layouts, glasswave check DIR finds the command."


def _read_json(path: Path) -> dict[str, Any]:
    """Return a sidecar's keys. The signal can be read without them, so a damaged sidecar only gets a warning."""
    try:
        content = json.loads(read_text(fetched(path)), strict=False)
    except json.JSONDecodeError as error:
        fault = f"{path} is no valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
    except GlasswaveError as error:
        fault = str(error)
    except (OSError, ValueError, RecursionError) as error:
        fault = f"{path} cannot be read as JSON: {error}."
    else:
        if isinstance(content, dict):
            return content
        fault = f"{path} holds no JSON object with keys."
    warn(f"{fault} What this sidecar says, such as epochs, the reference or Levels, was not used.")
    return {}


def fetched(table: Path) -> Path:
    """Return the path unchanged, and refuse a file whose content is absent."""
    if is_unfetched(table):
        raise GlasswaveError(f"{table} is empty or not fetched. {FETCH}")
    return table


def _comparable(path: Path) -> set[tuple[str, str]]:
    """Return a name's entities as they are compared. A run is a number, so run-1 and run-01 are the same."""
    return {(key, value.lstrip("0") if key == "run" else value) for key, value in entities(path).items()}
