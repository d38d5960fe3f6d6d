"""Match label files to their recordings, by their names or by the recordings that they list."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.registry import extension, stem_of
from glasswave.io.labels.registry import LISTS

# What a name may add to say that the file holds labels, or that it holds the signal.
_ROLE = r"(sleep[-_. ]?)?(hypno(gram)?|events|annot(ations?)?|stag(es|ing)|scoring|labels|markers|nsrr|profusion)"
_SIGNAL = re.compile(r"[-_. ](psg|i?eeg|raw|epo|edf|bdf)$")


def _stem(path: Path) -> str:
    """Return a file's name as it is compared: without its extension, and in lower case."""
    stem = stem_of(path)
    return unicodedata.normalize("NFC", stem).casefold()


def _possible_names(label_file: Path) -> Iterator[str]:
    """Yield the names that a label file's recording may have, the likeliest first."""
    stem = _stem(label_file)
    additions = (
        "",
        rf"(^|[-_. ])({_ROLE}|a\d)$",  # X_events, X_a1
        rf"^{_ROLE}[-_. ]",  # hypnogram_X
        r"[-_. ][a-z]{3,}$",  # X_anyword
    )
    for addition in additions:
        name = re.sub(addition, "", stem)
        yield name
        yield _SIGNAL.sub("", name)


def _any_last_letter(name: str) -> str:
    """Return a key that ignores the last letter. In Sleep-EDF that letter differs, as it names the scorer."""
    return f"{name[:-1]}*"


class _RecordingIndex:
    """Looks up the recordings that a label file belongs to."""

    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths
        self.by_folder: dict[Path, list[Path]] = defaultdict(list)
        self.by_name: dict[str, list[Path]] = defaultdict(list)
        for path in paths:
            self.by_folder[path.parent].append(path)
            stem = _stem(path)
            names = {stem, _SIGNAL.sub("", stem)}
            if "psg" in stem:
                names |= {_any_last_letter(name) for name in names}
            for name in names:
                self.by_name[name].append(path)

    def named_by(self, label_file: Path) -> list[Path]:
        """Return the recordings whose name fits the label file's.

        They must lie beside the label file, unless its folder has no recordings, as in a separate tree of labels.
        """
        neighbours = self.by_folder.get(label_file.parent)
        names = list(_possible_names(label_file))
        if "" in names and neighbours and len(neighbours) == 1:
            # A file called just "hypnogram", beside a single recording.
            return neighbours
        # The first four names are the stem with or without a word such as "hypnogram" at its end.
        loose_names = [_any_last_letter(name) for name in names[:4] if name[-1:].isalpha()]
        for name in names + loose_names:
            found = self.by_name.get(name, [])
            if neighbours:
                found = [path for path in found if path.parent == label_file.parent]
            if found:
                return _nearest(found, label_file)
        return []

    def listed_in(self, label_file: Path, kind: str, encoding: str | None) -> list[Path]:
        """Return the recordings that a label file for several recordings lists, and warn of any that are absent."""
        near = self.by_folder.get(label_file.parent, self.paths)
        found, absent = LISTS[kind](label_file, near, encoding)
        if found and absent:
            warn(f"{label_file} lists {len(absent)} recordings that are not there: {listing(absent)}.")
        return found


def _nearest(recordings: list[Path], label_file: Path) -> list[Path]:
    """Return the recordings whose paths share the most folder names with the label file's; none if folders tie."""
    label_folders = set(label_file.parent.parts)
    shared = {path: len(label_folders.intersection(path.parent.parts)) for path in recordings}
    max_shared = max(shared.values())
    nearest = [path for path in recordings if shared[path] == max_shared]
    return nearest if len({path.parent for path in nearest}) == 1 else []


def _rank(path: Path, kind: str, by_type: bool) -> int | None:
    """Rank one form of labels, for the datasets that give the same labels in several forms. The lowest rank wins."""
    if kind == "tuh":
        is_binary = extension(path).endswith("_bi")
        is_unwanted_form = is_binary if by_type else not is_binary
        is_tse = extension(path).startswith(".tse")
        return (2 if is_unwanted_form else 0) + (1 if is_tse else 0)
    if kind == "seizeit":
        return 0 if _stem(path).endswith("_a1") else 1
    if kind == "nsrr":
        return 0 if _stem(path).endswith("nsrr") else 1
    return None


def _choose_label_file(recording: Path, label_files: dict[Path, str], by_type: bool) -> Path:
    """Return the one label file to use, of those that fit a recording. Refuse a choice that would be a guess."""
    if len(label_files) == 1:
        return next(iter(label_files))
    ranks = {path: rank for path, kind in label_files.items() if (rank := _rank(path, kind, by_type)) is not None}
    is_one_format = len(set(label_files.values())) == 1
    if ranks and is_one_format:
        best_rank = min(ranks.values())
        best = [path for path, rank in ranks.items() if rank == best_rank]
        if len(best) == 1:
            return best[0]
    raise GlasswaveError(
        f"{listing(path.name for path in label_files)} could all label {recording}. Choose one in a manifest."
    )


def _without_text_twins(label_files: dict[Path, str]) -> dict[Path, str]:
    """Drop a table that has the name of an EDF+ annotation file, as scoring programs export both."""
    in_edf = {path.with_suffix("") for path, kind in label_files.items() if kind == "edf"}
    return {path: kind for path, kind in label_files.items() if kind != "events" or path.with_suffix("") not in in_edf}


def candidates(
    recordings: list[Path], label_files: dict[Path, str], encoding: str | None
) -> tuple[dict[Path, dict[Path, str]], list[Path]]:
    """Return the label files that fit each recording, and the label files that fit none.

    `label_files` maps each file to its format, and so does the result for each recording.
    """
    index = _RecordingIndex(recordings)
    fitting: dict[Path, dict[Path, str]] = defaultdict(dict)
    unpaired = []
    # CHB-MIT lists its seizures in a summary for each folder, and again in a WFDB file for each recording.
    folders_with_summary = {path.parent for path, kind in label_files.items() if kind == "chbmit"}
    for path, kind in label_files.items():
        if kind == "wfdb" and path.parent in folders_with_summary:
            continue
        matches = index.listed_in(path, kind, encoding) if kind in LISTS else index.named_by(path)
        if not matches:
            unpaired.append(path)
        for recording in matches:
            fitting[recording][path] = kind
    return {recording: _without_text_twins(files) for recording, files in fitting.items()}, unpaired


def paired(
    recordings: list[Path], label_files: dict[Path, str], encoding: str | None, by_type: bool, notes: list[str]
) -> dict[Path, Path]:
    """Return the label file of each recording that has one. `by_type` prefers TUH's types of seizure to its `seiz`."""
    fitting, unpaired = candidates(recordings, label_files, encoding)
    if unpaired:
        message = (
            f"No recording pairs with {listing(unpaired)}. Name a label file after its recording, as X_events.tsv for "
            "X.edf; or remove it; or pair them in a manifest."
        )
        if unlabelled := [path.name for path in recordings if path not in fitting]:
            message += f" Without a label file: {listing(unlabelled)}."
        raise GlasswaveError(message)
    pairs = {recording: _choose_label_file(recording, files, by_type) for recording, files in fitting.items()}
    if spare := sorted(path.name for path in label_files.keys() - pairs.values()):
        notes.append(f"Left out {len(spare)} label files, as another form of each is used: {listing(spare)}.")
    return pairs
