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
    """Return the classes of a task, each as its sets' letters: "AB-CD-E" gives ["AB", "CD", "E"]."""
    classes = task.upper().split("-")
    letters = "".join(classes)
    if not re.fullmatch(r"[A-E]+(-[A-E]+)+", task.upper()) or len(set(letters)) < len(letters):
        raise GlasswaveError(
            f"data.task={task} is not valid. Put - between two or more classes, and use each of the sets A to E at "
            "most once, as in AB-CD-E."
        )
    return classes


def _segment_files(folder: Path, letter: str) -> dict[str, bytes]:
    """Return the content of a set's files by name, from the set's zip or else from wherever that was unpacked."""
    pattern = re.compile(rf"{letter}\d{{3}}\.txt", re.IGNORECASE)
    files = visible_files(folder)
    archive = next((path for path in files if path.name.upper() == f"{letter}.ZIP"), None)
    if archive is None:
        return {path.stem.upper(): path.read_bytes() for path in files if pattern.fullmatch(path.name)}
    contents = {}
    try:
        with zipfile.ZipFile(archive) as opened:
            for member in opened.namelist():
                path = Path(member)
                if not is_hidden(path) and pattern.fullmatch(path.name):
                    contents[path.stem.upper()] = opened.read(member)
    except (zipfile.BadZipFile, zlib.error) as error:
        raise GlasswaveError(f"{archive} is damaged ({error}). Download it again.") from None
    return contents


def _read_set(folder: Path, name: str) -> dict[str, np.ndarray]:
    """Return the segments of the set `name`, one of A to E, by their files' names."""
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


def _read_classes(folder: Path, classes: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the segments of all classes as `(segments, samples)`, and each segment's class index and name."""
    segments = []
    labels = []
    names = []
    for label, set_names in enumerate(classes):
        for set_name in set_names:
            for name, segment in _read_set(folder, set_name).items():
                segments.append(segment)
                labels.append(label)
                names.append(name)
    return np.array(segments), np.array(labels), np.array(names)


@dataclass(frozen=True)
class Bonn:
    """`data=bonn`. The fields are the keys of the source's YAML file."""

    task: str
    path: str | None
    url: str
    window_s: Positive | None

    def load(self, preprocessing: Preprocessing) -> WindowSet:
        """Load the task's segments, each as one window or cut into windows of `window_s`."""
        classes = parse_task(self.task)
        segments, labels, names = _read_classes(self._folder(classes), classes)
        preprocessing = preprocessing.resolve(("EEG",), SFREQ)
        x = preprocessing.apply_to_segments(segments[:, None], SFREQ)  # (segments, 1, samples)
        sfreq = preprocessing.rate(SFREQ)
        samples = x.shape[2] if self.window_s is None else window_length(sfreq, self.window_s)
        per_segment = x.shape[2] // samples
        if not per_segment:
            raise GlasswaveError(
                f"data.window_s={self.window_s:g} is longer than a Bonn segment ({SAMPLES / SFREQ:.1f} s)."
            )
        return WindowSet(
            x=x[:, 0, : per_segment * samples].reshape(-1, 1, samples),
            labels=labels.repeat(per_segment),
            recordings=names.repeat(per_segment),
            groups=names.repeat(per_segment),
            start_s=np.tile(np.arange(per_segment) * samples / sfreq, len(names)),
            classes=classes,
            channels=("EEG",),
            sfreq=sfreq,
            grouped_by="recording",
            source=f"Bonn {'-'.join(classes)}",
            notes=[CAVEAT],
            preprocessing=preprocessing,
        )

    def _folder(self, classes: list[str]) -> Path:
        """Return the user's folder with the sets, or else download the sets of these classes into the cache."""
        if self.path is not None:
            folder = Path(self.path).expanduser()
            if not folder.is_dir():
                raise GlasswaveError(
                    f"data.path={self.path} is no folder. Name the one with the Bonn zips, or omit it to download."
                )
            return folder
        folder = cache_folder("bonn")
        advice = "Or fetch Z.zip, O.zip, N.zip, F.zip and S.zip elsewhere, and pass their folder as data.path=DIR."
        for set_name in "".join(classes):
            letter = FILE_LETTER[set_name]
            fetch(f"{self.url.rstrip('/')}/{letter}.zip", SHA256[letter], folder / f"{letter}.zip", advice)
        return folder
