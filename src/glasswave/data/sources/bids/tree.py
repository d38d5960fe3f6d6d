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
    """`sub-01_task-rest_eeg.edf` gives `{"sub": "01", "task": "rest"}`."""
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, dash, value in pairs if dash}


def is_unfetched(path: Path) -> bool:
    """A clone has a dangling link or a short pointer in place of each large file, and an example has an empty one."""
    if not path.exists():
        return True
    return (
        path.is_file()
        and (size := path.stat().st_size) < 1024
        and (not size or bool(_POINTER.match(path.read_bytes())))
    )


def subject_folders(root: Path) -> list[Path]:
    return sorted(path for path in root.glob("sub-*") if path.is_dir())


def is_bids(root: Path) -> bool:
    """By its recordings' names, since a description may be lacking, and other layouts have sub-* folders too."""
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
        return entities(self.path).get(key, "")


class Tree:
    """Only `sub-*/[ses-*/]eeg` and `ieeg` are searched, so derivatives, source data, code and stimuli never count."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise GlasswaveError(f"data.path={root} is no folder. Name the one that holds the sub-* folders.")
        if not (subjects := subject_folders(root)):
            near = [root.absolute().parent, *sorted(path for path in root.iterdir() if path.is_dir())]
            hint = next((f"Try data.path={path}." for path in near if subject_folders(path)), None)
            raise GlasswaveError(
                f"{root} has no sub-* folder, so it is no BIDS dataset. "
                f"{hint or 'For other layouts, glasswave check DIR finds the command.'}"
            )
        self.root = root
        homes = [home for subject in subjects for home in (subject, *sorted(subject.glob("ses-*")))]
        self.folders = [home / kind for home in homes for kind in DATATYPES if (home / kind).is_dir()]
        self._listings: dict[Path, list[Path]] = {}
        self._json: dict[Path, dict[str, Any]] = {}

    def files(self, folder: Path) -> list[Path]:
        if folder not in self._listings:
            self._listings[folder] = sorted(path for path in folder.iterdir() if not is_hidden(Path(path.name)))
        return self._listings[folder]

    def scans(self) -> list[Scan]:
        """Every recording, whether or not it can be read."""
        parts: dict[tuple[Path, str], list[Path]] = defaultdict(list)
        for path in (path for folder in self.folders for path in self.files(folder)):
            if (match := re.fullmatch(r"(.+_i?eeg)\..+", path.name)) and extension(path) != ".json":
                parts[path.parent, match[1]].append(path)
        if not parts:
            raise GlasswaveError(
                f"{self.root} has no recording named like sub-01/eeg/sub-01_task-rest_eeg.edf. "
                "For files with other names, use data=annotated or data=manifest."
            )
        ranks = {kind: rank for rank, kind in enumerate(dict.fromkeys([*_PARTS, ".edf", ".bdf", *READERS]))}
        mains = (min(paths, key=lambda path: ranks.get(extension(path), len(ranks))) for paths in parts.values())
        return [Scan(path, path.relative_to(self.root).as_posix()) for path in mains]

    def readable(self, scans: list[Scan]) -> list[Scan]:
        """People often fetch only some subjects of a large dataset, so the others are told and left out."""
        faults: dict[str, list[str]] = defaultdict(list)
        for scan in scans:
            kind = extension(scan.path)
            parts = [
                part for end in _PARTS.get(kind, ()) if (part := scan.path.with_suffix(end)) in self.files(part.parent)
            ]
            if kind not in READERS and not is_recording(scan.path):
                faults["are in a format that is not read: {}. Convert them to EDF or BrainVision."].append(scan.name)
            elif any(is_unfetched(path) for path in (scan.path, *parts) if path.suffix != ".vmrk"):
                faults[f"are empty or not fetched: {{}}. {FETCH}"].append(scan.name)
        told = [(len(names), fault.format(listing(names))) for fault, names in faults.items()]
        lost = {name for names in faults.values() for name in names}
        if len(lost) == len(scans):
            raise GlasswaveError(f"{self.root}: " + " ".join(f"{count} recordings {fault}" for count, fault in told))
        for count, fault in told:
            warn(f"Left out {count} recordings that {fault}")
        return [scan for scan in scans if scan.name not in lost]

    def _applicable(self, scan: Scan, ending: str) -> list[dict[Path, int]]:
        """Return, for each folder from the scan's up to the root, the sidecars that apply and their entity counts.

        A sidecar applies if its name has no entity that the recording's lacks.
        """
        own = _comparable(scan.path)
        levels = []
        for folder in scan.path.parents[: scan.name.count("/") + 1]:
            named = (path for path in self.files(folder) if path.name.split("_")[-1] == ending)
            levels.append({path: len(keys) for path in named if (keys := _comparable(path)) <= own})
        return levels

    def sidecar(self, scan: Scan, suffix: str) -> Path | None:
        """Return the nearest table that applies to the scan, on the way up to the root."""
        for fitting in filter(None, self._applicable(scan, f"{suffix}.tsv")):
            best, *rivals = (path for path, count in fitting.items() if count == max(fitting.values()))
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
    if is_unfetched(table):
        raise GlasswaveError(f"{table} is empty or not fetched. {FETCH}")
    return table


def _comparable(path: Path) -> set[tuple[str, str]]:
    """A run is a number, so run-1 and run-01 are the same."""
    return {(key, value.lstrip("0") if key == "run" else value) for key, value in entities(path).items()}
