"""Read Persyst: a `.lay` header with its `.dat`. MNE reads the samples, through a simplified copy of the header."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import decode
from glasswave.io.formats.shared.companions import find_companion, header_bytes, missing_companion_error
from glasswave.io.formats.shared.through_mne import from_staged
from glasswave.io.recording import Annotation, Contents

# MNE fails without these entries, which anonymised files lack.
_DUMMY_PATIENT = ["[Patient]", "Sex=", "Hand=", "BirthDate=01/01/00", "TestDate=01/01/2000", "TestTime=00:00:00"]
_DATE_FORMATS = ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y.%m.%d", "%Y-%m-%d", "%Y/%m/%d")
_DAY_SECONDS = 24 * 60 * 60


def _read_sections(path: Path) -> dict[str, list[str]]:
    """Return the lines of each `[Section]` of the header, by the section's name in lower case."""
    text = decode(header_bytes(path), path).replace("\r", "\n")
    # After any text above the first section, names and bodies alternate.
    parts = re.split(r"^[ \t]*\[(\w+)\][ \t]*$", text, flags=re.MULTILINE)
    sections = {}
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        sections[name.lower()] = [line.strip() for line in body.split("\n") if line.strip()]
    return sections


def _entries(sections: dict[str, list[str]], name: str) -> list[tuple[str, str]]:
    """Return the key and the value of each `key=value` line of a section."""
    entries = []
    for line in sections.get(name, []):
        key, equals_sign, value = line.partition("=")
        if equals_sign:
            entries.append((key.strip(), value.strip()))
    return entries


def _settings(sections: dict[str, list[str]], name: str) -> dict[str, str]:
    """Return the values of a section by their keys in lower case."""
    return {key.lower(): value for key, value in _entries(sections, name)}


def _start_time(patient: dict[str, str]) -> datetime | None:
    """Return the recording's start, or None if its date is absent or in no known format."""
    time = patient.get("testtime", "").replace(".", ":")
    for date_format in _DATE_FORMATS:
        with suppress(ValueError):
            return datetime.strptime(f"{patient.get('testdate')} {time}", f"{date_format} %H:%M:%S")
    return None


def _header_for_mne(file_info: dict[str, str], n_channels: int, comments: list[str]) -> bytes:
    """Return a header that MNE can read: for the data file `a.dat`, with numbered channels and a dummy patient."""
    lines = ["[FileInfo]", "File=a.dat"]
    lines += [f"{key}={value}" for key, value in file_info.items() if key != "file"]
    lines += _DUMMY_PATIENT
    lines.append("[ChannelMap]")
    lines += [f"C{number}={number}" for number in range(1, n_channels + 1)]
    lines.append("[Comments]")
    lines += comments
    # The text is escaped, since MNE opens the header in this computer's encoding.
    return b"\n".join(line.encode("unicode_escape") for line in lines)


def _unescaped(event: Annotation) -> Annotation:
    return event._replace(description=event.description.encode().decode("unicode_escape"))


def _breaks(sample_times: list[tuple[str, str]], rate: float) -> list[tuple[float, float]]:
    """Return a break wherever the clock and the samples part by over a second, as they do at a pause.

    `sample_times` pairs the numbers of some samples with their times of day in seconds.
    """
    points = [(float(sample) / rate, float(clock)) for sample, clock in sample_times]
    breaks = []
    for (previous_seconds, previous_clock), (seconds, clock) in pairwise(points):
        clock_lead = (clock - previous_clock) - (seconds - previous_seconds)
        # The clock starts again at midnight.
        clock_lead = (clock_lead + _DAY_SECONDS / 2) % _DAY_SECONDS - _DAY_SECONDS / 2
        if abs(clock_lead) > 1:
            breaks.append((seconds, seconds))
    return breaks


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a Persyst recording, with its comments as annotations and its pauses as breaks."""
    sections = _read_sections(path)
    file_info = _settings(sections, "fileinfo")
    if "file" not in file_info or file_info.get("filetype", "interleaved").lower() != "interleaved":
        raise GlasswaveError(f"{path} is no header of an interleaved Persyst .dat file. Export the recording as EDF.")
    if float(file_info.get("headerlength", 0)):
        raise GlasswaveError(f"{path} describes data with a header of its own. Export the recording as EDF.")
    data_file = find_companion(path, file_info["file"], ".dat")
    if data_file is None:
        raise missing_companion_error(path, f"{path.stem}.dat")

    # MNE would go by the order of the lines, not by the numbers on them, and would change the names.
    channel_map = sorted(_entries(sections, "channelmap"), key=lambda entry: int(entry[1]))
    names = [name for name, _ in channel_map]
    header = _header_for_mne(file_info, len(names), sections.get("comments", []))
    contents = from_staged("Persyst", path, {"a.lay": header, "a.dat": data_file}, mne.io.read_raw_persyst)
    breaks = _breaks(_entries(sections, "sampletimes"), contents.channels[0].sfreq)
    return replace(
        contents,
        channels=[replace(channel, name=name) for channel, name in zip(contents.channels, names, strict=True)],
        annotations=[_unescaped(event) for event in contents.annotations],
        breaks=breaks,
        start=_start_time(_settings(sections, "patient")),
    )
