"""What the formats that MNE reads share: from its `Raw` to a file's contents."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.scalp_positions import position_in_mne
from glasswave.io.formats.shared.companions import Staged, missing
from glasswave.io.formats.shared.stated import BRAIN_TYPES
from glasswave.io.labels.texts import merged_over_channels
from glasswave.io.recording import Annotation, Channel, Contents

_JOIN = re.compile(r"new segment/.*|((bad|edge)[ _])?boundary", re.IGNORECASE)
_LOSS = re.compile(
    r"truncated|corrupt|invalid tag|omitted \d+ annot|marker.*not found|name must have changed|will not be read"
    r"|default channel names|header information is incorrect|does not match the file size|split raw file",
    re.IGNORECASE,
)
# What MNE gives a recording that it anonymises, and one whose clock was never set.
_NO_DATES = (datetime(2000, 1, 1), datetime(1970, 1, 1))


def require(path: Path, package: str, extra: str) -> None:
    if find_spec(package) is None:
        raise GlasswaveError(f"{path} needs the package {package}. Install that, or the extra glasswave[{extra}].")


def opened(path: Path, opener: Callable[..., Any]) -> Any:
    """What MNE opens. Of its many warnings, those that mean a loss are passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = opener(verbose="warning")
        except FileNotFoundError as error:
            raise missing(path, Path(error.filename).name if error.filename else str(error).rstrip(".")) from None
    for message in (str(warning.message) for warning in caught):
        if _LOSS.search(message):
            warn(f"{path}: {message}")
    return found


def channels_of(signal: Any, samples: int, typed: bool) -> list[Channel]:
    """Those of a `Raw` or of `Epochs`. MNE calls any channel EEG by default, so that counts only if `typed`."""
    rate, bad, units = float(signal.info["sfreq"]), signal.info["bads"], getattr(signal, "_orig_units", None) or {}
    channels = []
    for info, kind in zip(signal.info["chs"], signal.get_channel_types(), strict=True):
        label, in_volts = info["ch_name"], info["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V
        unit = units.get(label, "V" if in_volts else "")
        reason = "marked as bad in the file" if label in bad else None
        if kind not in BRAIN_TYPES:
            reason = f"of type {kind}, not EEG" if in_volts or kind != "misc" else "its unit is no voltage"
        scale = 1e6 if in_volts and kind != "stim" else None
        stated_kind = kind if typed or kind != "eeg" else ""
        # For some other formats MNE makes positions up, from a drawing of the cap.
        position = position_in_mne(info) if typed else None
        channels.append(Channel(label, rate, samples, unit, scale, reason, kind=stated_kind, position=position))
    return channels


def _start(raw: Any) -> datetime | None:
    if (date := raw.info["meas_date"]) is None or date.replace(tzinfo=None) in _NO_DATES:
        return None
    return date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)


def from_raw(raw: Any, name: str) -> Contents:
    """The contents of a `Raw`, which stays as it is. `name` stands for the format."""
    rate, marks = float(raw.info["sfreq"]), raw.annotations
    found = [
        Annotation(float(onset - raw.first_time), float(duration), str(text))
        for onset, duration, text in zip(marks.onset, marks.duration, marks.description, strict=True)
    ]
    # EEGLAB puts a boundary half a sample before the sample that follows it.
    joins = sorted({round(a.onset * rate + 0.25) / rate for a in found if _JOIN.fullmatch(a.description)})

    def read(indices: list[int], start: int, stop: int) -> np.ndarray:
        # A Raw in memory may hand out a view of its own data, which the caller would scale in place.
        return np.array(raw.get_data(indices, start, stop, verbose="error"), float, copy=raw.preload or None)

    channels = channels_of(raw, int(raw.n_times), typed=isinstance(raw, mne.io.Raw | mne.io.RawArray))
    annotations = merged_over_channels(a for a in found if not _JOIN.fullmatch(a.description))
    files = () if raw.preload else tuple(Path(file) for file in raw.filenames if file)
    return Contents(name, channels, read, annotations, [(time, time) for time in joins], _start(raw), files=files)


def from_mne(name: str, path: Path, opener: Callable[..., Any], keep: object = None) -> Contents:
    """`keep` is whatever must live for as long as the file is read."""
    contents = from_raw(opened(path, opener), name)

    def read(indices: list[int], start: int, stop: int, _links: object = keep) -> np.ndarray:
        return contents.read(indices, start, stop)

    return replace(contents, read=read)


def from_staged(name: str, path: Path, files: Mapping[str, Path | bytes], reader: Callable[..., Any]) -> Contents:
    """Reads the first of `files`, in a folder where MNE finds these alone and under these names."""
    folder = Staged(files)
    return from_mne(name, path, lambda **options: reader(folder.path / next(iter(files)), **options), folder)


def family(path: Path) -> dict[str, Path]:
    """The file and its namesakes, with their extensions in both cases, as MNE insists on one or the other."""
    stem = path.stem
    files = {stem + path.suffix.lower(): path}
    for member in sorted(path.parent.iterdir()):
        if member.name.lower().startswith(stem.lower() + "."):
            rest = member.name[len(stem) :]
            for spelling in (member.name, stem + rest.lower(), stem + rest.upper(), member.name.lower()):
                files.setdefault(spelling, member)
    return files


def with_companions(name: str, path: Path, reader: Callable[..., Any]) -> Contents:
    """Reads the file where it lies, unless an extension is not in lower case."""
    files = family(path)
    if all(member.suffix.islower() for member in files.values()):
        return from_mne(name, path, lambda **options: reader(path, **options))
    return from_staged(name, path, files, reader)
