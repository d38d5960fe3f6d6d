"""Open a file with MNE, and turn the `Raw` into the file's contents."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.scalp_positions import position_in_mne
from glasswave.io.formats.shared.companions import Staged, missing_companion_error
from glasswave.io.formats.shared.stated import BRAIN_TYPES
from glasswave.io.labels.texts import merged_over_channels
from glasswave.io.recording import Annotation, Channel, Contents, Filters

# The annotations that mark where two pieces of a recording were joined.
_BOUNDARY = re.compile(r"new segment/.*|((bad|edge)[ _])?boundary", re.IGNORECASE)
# The warnings of MNE which mean that something in the file was not read.
_DATA_LOSS = re.compile(
    r"truncated|corrupt|invalid tag|omitted \d+ annot|marker.*not found|name must have changed|will not be read"
    r"|default channel names|header information is incorrect|does not match the file size|split raw file",
    re.IGNORECASE,
)
# The date that MNE gives a recording when it anonymises it, and the date of a clock that was never set.
_PLACEHOLDER_DATES = (datetime(2000, 1, 1), datetime(1970, 1, 1))


def require_package(path: Path, package: str, extra: str) -> None:
    """Raise an error that names the extra to install if the package that reads `path` is missing."""
    if find_spec(package) is None:
        raise GlasswaveError(f"{path} needs the package {package}. Install that, or the extra glasswave[{extra}].")


def open_with_mne(path: Path, opener: Callable[..., Any]) -> Any:
    """Return the `Raw` or `Epochs` of `opener(verbose=...)`, passing on only MNE's warnings about lost data."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            signal = opener(verbose="warning")
        except FileNotFoundError as error:
            name = Path(error.filename).name if error.filename else str(error).rstrip(".")
            raise missing_companion_error(path, name) from None
    for warning in caught:
        message = str(warning.message)
        if _DATA_LOSS.search(message):
            warn(f"{path}: {message}")
    return signal


def _reason_to_leave_out(kind: str, in_volts: bool, is_bad: bool) -> str | None:
    """Return why a channel of MNE's type `kind` is no usable EEG, or None if it is usable."""
    if kind == "misc" and not in_volts:
        return "its unit is no voltage"
    if kind not in BRAIN_TYPES:
        return f"of type {kind}, not EEG"
    return "marked as bad in the file" if is_bad else None


def mne_channels(signal: Any, n_samples: int, trust_info: bool) -> list[Channel]:
    """Return the channels of a `Raw` or of `Epochs`.

    For many formats MNE calls every channel EEG, and makes positions up from a drawing of the cap. The type EEG and
    the positions are therefore kept only with `trust_info`.
    """
    rate = float(signal.info["sfreq"])
    bad_names = signal.info["bads"]
    file_units = getattr(signal, "_orig_units", None) or {}
    # Where MNE knows of no filter, it gives 0 and half the rate.
    low_pass_hz = float(signal.info["lowpass"] or rate)
    filters = Filters(float(signal.info["highpass"] or 0) or None, low_pass_hz if low_pass_hz < rate / 2 else None)
    channels = []
    for info, kind in zip(signal.info["chs"], signal.get_channel_types(), strict=True):
        name = info["ch_name"]
        in_volts = info["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V
        channel = Channel(
            name,
            rate,
            n_samples,
            unit=file_units.get(name, "V" if in_volts else ""),
            scale=1e6 if in_volts and kind != "stim" else None,
            reason=_reason_to_leave_out(kind, in_volts, is_bad=name in bad_names),
            kind=kind if trust_info or kind != "eeg" else "",
            position=position_in_mne(info) if trust_info else None,
            filters=filters,
        )
        channels.append(channel)
    return channels


def _start_time(raw: Any) -> datetime | None:
    """Return the clock time of the first sample, or None if the measurement date is missing or a placeholder."""
    if raw.info["meas_date"] is None:
        return None
    date = raw.info["meas_date"].replace(tzinfo=None)
    if date in _PLACEHOLDER_DATES:
        return None
    return date + timedelta(seconds=raw.first_time)


def _annotations_and_breaks(raw: Any) -> tuple[list[Annotation], list[tuple[float, float]]]:
    """Return the events of a `Raw`, and a break for each of its boundary annotations."""
    rate = float(raw.info["sfreq"])
    stored = raw.annotations
    events = []
    boundary_times = set()
    for onset, duration, description in zip(stored.onset, stored.duration, stored.description, strict=True):
        event = Annotation(float(onset - raw.first_time), float(duration), str(description))
        if _BOUNDARY.fullmatch(event.description):
            # EEGLAB puts a boundary half a sample before the sample that follows it.
            boundary_times.add(round(event.onset * rate + 0.25) / rate)
        else:
            events.append(event)
    breaks = [(time, time) for time in sorted(boundary_times)]
    return merged_over_channels(events), breaks


def from_raw(raw: Any, name: str) -> Contents:
    """Return the contents of a `Raw`, without changing it. `name` is the format's name."""
    annotations, breaks = _annotations_and_breaks(raw)
    channels = mne_channels(raw, int(raw.n_times), trust_info=isinstance(raw, mne.io.Raw | mne.io.RawArray))
    files = () if raw.preload else tuple(Path(file) for file in raw.filenames if file)

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        # A Raw in memory may hand out a view of its own data, which the caller would scale in place.
        return np.array(raw.get_data(indices, start, stop, verbose="error"), float, copy=raw.preload or None)

    return Contents(name, channels, read_samples, annotations, breaks, _start_time(raw), files=files)


def from_mne(format_name: str, path: Path, reader: Callable[..., Any]) -> Contents:
    """Return the contents of the file at `path`. `reader` opens it, as one of MNE's `read_raw_*` functions does."""
    return from_raw(open_with_mne(path, partial(reader, path)), format_name)


def from_staged(
    format_name: str, path: Path, files: Mapping[str, Path | bytes], reader: Callable[..., Any]
) -> Contents:
    """Return the contents of a recording that MNE can only open under other names, or with a corrected header.

    Args:
        format_name: The name of the file's format, as users see it.
        path: The user's file, for messages.
        files: The files or bytes to put in a temporary folder, by their names there. The first is the one to open.
        reader: One of MNE's `read_raw_*` functions.
    """
    folder = Staged(files)
    staged_path = folder.path / next(iter(files))
    contents = from_raw(open_with_mne(path, partial(reader, staged_path)), format_name)

    # The default argument keeps the temporary folder alive for as long as samples can be read.
    def read_samples(indices: list[int], start: int, stop: int, _folder: Staged = folder) -> np.ndarray:
        return contents.read(indices, start, stop)

    return replace(contents, read=read_samples)


def sibling_spellings(path: Path) -> dict[str, Path]:
    """Return the file and all others with its stem, under each name that MNE may look for. The file comes first.

    MNE insists on lower case for some extensions, and on upper case for others.
    """
    stem = path.stem
    files = {stem + path.suffix.lower(): path}
    for sibling in sorted(path.parent.iterdir()):
        if sibling.name.lower().startswith(stem.lower() + "."):
            suffix = sibling.name[len(stem) :]
            for spelling in (sibling.name, stem + suffix.lower(), stem + suffix.upper(), sibling.name.lower()):
                files.setdefault(spelling, sibling)
    return files


def from_mne_any_case(format_name: str, path: Path, reader: Callable[..., Any]) -> Contents:
    """Return the contents as `from_mne` does, also if the file or a companion has an extension in upper case."""
    files = sibling_spellings(path)
    if all(file.suffix.islower() for file in files.values()):
        return from_mne(format_name, path, reader)
    return from_staged(format_name, path, files, reader)
