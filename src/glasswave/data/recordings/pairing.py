"""Which label file belongs to which recording."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.registry import extension
from glasswave.io.labels.registry import LISTS

_ROLE = r"(sleep[-_. ]?)?(hypno(gram)?|events|annot(ations?)?|stag(es|ing)|scoring|labels|markers|nsrr|profusion)"
_SIGNAL = re.compile(r"[-_. ](psg|i?eeg|raw|epo|edf|bdf)$")


def _stem(path: Path) -> str:
    return unicodedata.normalize("NFC", path.name[: len(path.name) - len(extension(path))]).casefold()


def _spellings(label_file: Path) -> Iterator[str]:
    """The names that its recording may have, the likeliest first."""
    stem = _stem(label_file)
    for pattern in ("", rf"(^|[-_. ])({_ROLE}|a\d)$", rf"^{_ROLE}[-_. ]", r"[-_. ][a-z]{3,}$"):
        yield (name := re.sub(pattern, "", stem))
        yield _SIGNAL.sub("", name)


class _Recordings:
    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths
        self.by_folder: dict[Path, list[Path]] = defaultdict(list)
        self.by_name: dict[str, list[Path]] = defaultdict(list)
        for path in paths:
            self.by_folder[path.parent].append(path)
            names = {_stem(path), _SIGNAL.sub("", _stem(path))}
            # In Sleep-EDF the last letter differs, as it names the scorer.
            for name in names | {f"{name[:-1]}*" for name in names if "psg" in _stem(path)}:
                self.by_name[name].append(path)

    def named_by(self, label_file: Path) -> list[Path]:
        """Beside it; or anywhere, if it lies in a folder without recordings, as in a tree of its own."""
        beside, names = self.by_folder.get(label_file.parent), list(_spellings(label_file))
        if "" in names and beside and len(beside) == 1:
            return beside
        for name in (*names, *(f"{name[:-1]}*" for name in names[:4] if name[-1:].isalpha())):
            found = [path for path in self.by_name.get(name, ()) if not beside or path.parent == label_file.parent]
            shared = {path: len({*path.parent.parts} & {*label_file.parent.parts}) for path in found}
            if best := [path for path in found if shared[path] == max(shared.values())]:
                return best if len({path.parent for path in best}) == 1 else []
        return []

    def listed_in(self, label_file: Path, kind: str, encoding: str | None) -> list[Path]:
        near = self.by_folder.get(label_file.parent, self.paths)
        found, absent = LISTS[kind](label_file, near, encoding)
        if found and absent:
            warn(f"{label_file} lists {len(absent)} recordings that are not there: {listing(absent)}.")
        return found


def _rank(path: Path, kind: str, by_type: bool) -> tuple[str, int] | None:
    """Some datasets give the same labels in several forms: the family, and this form's place in it."""
    if kind == "tuh":
        return kind, 2 * (extension(path).endswith("_bi") == by_type) + extension(path).startswith(".tse")
    if kind == "seizeit":
        return kind, int(not _stem(path).endswith("_a1"))
    if kind == "nsrr":
        return kind, int(not _stem(path).endswith("nsrr"))
    return None


def _chosen(recording: Path, candidates: dict[Path, str], by_type: bool) -> Path:
    ranks = sorted((rank, path) for path, kind in candidates.items() if (rank := _rank(path, kind, by_type)))
    if len(candidates) == 1:
        return next(iter(candidates))
    if len(ranks) == len(candidates) and len({rank[0] for rank, _ in ranks}) == 1 and ranks[0][0] != ranks[1][0]:
        return ranks[0][1]
    raise GlasswaveError(
        f"{listing(p.name for p in candidates)} could all label {recording}. Choose one in a manifest."
    )


def _without_text_twins(label_files: dict[Path, str]) -> dict[Path, str]:
    """Drop a table that has the name of an EDF+ annotation file, as scoring programs export both."""
    in_edf = {path.with_suffix("") for path, kind in label_files.items() if kind == "edf"}
    return {path: kind for path, kind in label_files.items() if kind != "events" or path.with_suffix("") not in in_edf}


def candidates(
    recordings: list[Path], label_files: dict[Path, str], encoding: str | None
) -> tuple[dict[Path, dict[Path, str]], list[Path]]:
    """For each recording, the label files that fit it; and the label files that fit none."""
    index, lone = _Recordings(recordings), []
    fitting: dict[Path, dict[Path, str]] = defaultdict(dict)
    summarised = {path.parent for path, kind in label_files.items() if kind == "chbmit"}
    for path, kind in label_files.items():
        if kind == "wfdb" and path.parent in summarised:
            continue
        owners = index.listed_in(path, kind, encoding) if kind in LISTS else index.named_by(path)
        lone += [] if owners else [path]
        for owner in owners:
            fitting[owner][path] = kind
    return {recording: _without_text_twins(files) for recording, files in fitting.items()}, lone


def paired(
    recordings: list[Path], label_files: dict[Path, str], encoding: str | None, by_type: bool, notes: list[str]
) -> dict[Path, Path]:
    """The label file of each recording that has one. `by_type` prefers TUH's types of seizure to its `seiz`."""
    fitting, lone = candidates(recordings, label_files, encoding)
    if lone:
        free = [path.name for path in recordings if path not in fitting]
        raise GlasswaveError(
            f"No recording pairs with {listing(lone)}. Name a label file after its recording, as X_events.tsv for "
            "X.edf; or remove it; or pair them in a manifest." + f" Without a label file: {listing(free)}." * bool(free)
        )
    pairs = {recording: _chosen(recording, files, by_type) for recording, files in fitting.items()}
    if spare := sorted(path.name for path in label_files.keys() - pairs.values()):
        notes.append(f"Left out {len(spare)} label files, as another form of each is used: {listing(spare)}.")
    return pairs
