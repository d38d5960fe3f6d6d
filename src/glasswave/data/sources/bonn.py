"""The Bonn epilepsy recordings (Andrzejak et al., Phys. Rev. E 64, 061907)."""

import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glasswave.data.download import fetch
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet, window_length
from glasswave.errors import GlasswaveError, warn
from glasswave.io.decoding import decode
from glasswave.io.folders import is_hidden, visible_files
from glasswave.options import Positive
from glasswave.system.cache import cache_folder

SFREQ = 173.61
SAMPLES = 4097
SEGMENTS = 100
FILE_LETTER = {"A": "Z", "B": "O", "C": "N", "D": "F", "E": "S"}
SHA256 = {
    "Z": "584c7d81a783ef337619574da29fd13f1eecf4ccfdbf18899c8fcde58cd7a0b2",
    "O": "ac9b3ea66b0d1343c28c6979aed23c17e42e52eb55a967d93b6208a43cfb4428",
    "N": "46ed8a2ccb089f5c6a58d2fa8976b3407c877bc95241f4a4909067e50d91b08b",
    "F": "081b499ffeeefc660443a4615572543f635f7f8e96a6a754e31cc448f3a3a8ed",
    "S": "6d3880381b687529e2c0651e07368bb32fc1efc84cf69f52c0d6ffd85f86f92b",
}
CAVEAT = (
    "Bonn has no subject ids, so a split by recording is not a split by person. "
    "Sets A and B are scalp recordings; C, D and E are intracranial."
)


def parse_task(task: str) -> list[str]:
    classes = task.upper().split("-")
    letters = "".join(classes)
    if not re.fullmatch(r"[A-E]+(-[A-E]+)+", task.upper()) or len(set(letters)) < len(letters):
        raise GlasswaveError(
            f"data.task={task} is not valid. Put - between two or more classes, and use each of the sets A to E at "
            "most once, as in AB-CD-E."
        )
    return classes


def _segment_files(folder: Path, letter: str) -> dict[str, bytes]:
    """The content of a set's files by name, from its zip or else from wherever it was unpacked."""
    pattern = re.compile(rf"{letter}\d{{3}}\.txt", re.IGNORECASE)
    files = visible_files(folder)
    for archive in (path for path in files if path.name.upper() == f"{letter}.ZIP"):
        try:
            with zipfile.ZipFile(archive) as opened:
                names = [name for name in opened.namelist() if not is_hidden(Path(name))]
                return {Path(n).stem.upper(): opened.read(n) for n in names if pattern.fullmatch(Path(n).name)}
        except (zipfile.BadZipFile, zlib.error) as error:
            raise GlasswaveError(f"{archive} is damaged ({error}). Download it again.") from None
    return {path.stem.upper(): path.read_bytes() for path in files if pattern.fullmatch(path.name)}


def _read_set(folder: Path, name: str) -> dict[str, np.ndarray]:
    letter = FILE_LETTER[name]
    files = _segment_files(folder, letter)
    if not files:
        raise GlasswaveError(f"Set {name} is not in {folder}: found neither {letter}.zip nor {letter}001.txt.")
    if len(files) != SEGMENTS:
        warn(f"Set {name} in {folder} has {len(files)} segments; the published one has {SEGMENTS}.")
    segments = {}
    for stem, content in sorted(files.items()):
        try:
            segments[stem] = np.array(decode(content, stem).split(), dtype=np.float32)
        except ValueError as error:
            raise GlasswaveError(f"Segment {stem} in {folder} is damaged: {error}.") from None
        if len(segments[stem]) != SAMPLES or not np.isfinite(segments[stem]).all():
            raise GlasswaveError(f"Segment {stem} in {folder} is damaged: it should hold {SAMPLES} finite numbers.")
    return segments


@dataclass(frozen=True)
class Bonn:
    """`data=bonn`."""

    task: str
    path: str | None
    url: str
    window_s: Positive | None

    def load(self, preprocessing: Preprocessing) -> WindowSet:
        classes = parse_task(self.task)
        folder = cache_folder("bonn") if self.path is None else Path(self.path).expanduser()
        if self.path is None:
            advice = "Or fetch Z.zip, O.zip, N.zip, F.zip and S.zip elsewhere, and pass their folder as data.path=DIR."
            for letter in (FILE_LETTER[name] for name in "".join(classes)):
                fetch(f"{self.url.rstrip('/')}/{letter}.zip", SHA256[letter], folder / f"{letter}.zip", advice)
        elif not folder.is_dir():
            raise GlasswaveError(
                f"data.path={self.path} is no folder. Name the one with the Bonn zips, or omit it to download."
            )
        found = [
            (k, *item) for k, names in enumerate(classes) for name in names for item in _read_set(folder, name).items()
        ]
        labels, names, segments = (np.array(part) for part in zip(*found, strict=True))
        preprocessing = preprocessing.resolve(("EEG",), SFREQ)
        x, sfreq = preprocessing.apply_to_segments(segments[:, None], SFREQ), preprocessing.rate(SFREQ)
        samples = x.shape[2] if self.window_s is None else window_length(sfreq, self.window_s)
        each = x.shape[2] // samples
        if not each:
            raise GlasswaveError(
                f"data.window_s={self.window_s:g} is longer than a Bonn segment ({SAMPLES / SFREQ:.1f} s)."
            )
        return WindowSet(
            x=x[:, 0, : each * samples].reshape(-1, 1, samples),
            labels=labels.repeat(each),
            recordings=names.repeat(each),
            groups=names.repeat(each),
            start_s=np.tile(np.arange(each) * samples / sfreq, len(names)),
            classes=classes,
            channels=("EEG",),
            sfreq=sfreq,
            grouped_by="recording",
            source=f"Bonn {'-'.join(classes)}",
            notes=[CAVEAT],
            preprocessing=preprocessing,
        )
