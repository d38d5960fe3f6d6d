"""Persyst: a `.lay` header with its `.dat`."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import decode
from glasswave.io.formats.shared.companions import header_bytes, missing, named_part
from glasswave.io.formats.shared.through_mne import from_staged
from glasswave.io.recording import Contents

# MNE fails on a patient without these, as anonymised files have.
_PATIENT = ["[Patient]", "Sex=", "Hand=", "BirthDate=01/01/00", "TestDate=01/01/2000", "TestTime=00:00:00"]
_DATES = ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y.%m.%d", "%Y-%m-%d", "%Y/%m/%d")


def _sections(path: Path) -> dict[str, list[str]]:
    text = decode(header_bytes(path), path).replace("\r", "\n")
    parts = re.split(r"^[ \t]*\[(\w+)\][ \t]*$", text, flags=re.MULTILINE)
    pairs = zip(parts[1::2], parts[2::2], strict=True)
    return {name.lower(): [line.strip() for line in body.split("\n") if line.strip()] for name, body in pairs}


def _pairs(lines: list[str]) -> list[tuple[str, str]]:
    return [(key.strip(), value.strip()) for key, equals, value in (line.partition("=") for line in lines) if equals]


def _start(patient: dict[str, str]) -> datetime | None:
    time = patient.get("testtime", "").replace(".", ":")
    for date in _DATES:
        with suppress(ValueError):
            return datetime.strptime(f"{patient.get('testdate')} {time}", f"{date} %H:%M:%S")
    return None


def read(path: Path, sfreq: float | None) -> Contents:
    sections = _sections(path)
    info, patient = ({k.lower(): v for k, v in _pairs(sections.get(name, []))} for name in ("fileinfo", "patient"))
    if "file" not in info or info.get("filetype", "interleaved").lower() != "interleaved":
        raise GlasswaveError(f"{path} is no header of an interleaved Persyst .dat file. Export the recording as EDF.")
    if float(info.get("headerlength", 0)):
        raise GlasswaveError(f"{path} describes data with a header of its own. Export the recording as EDF.")
    if (data := named_part(path, info.pop("file"), ".dat")) is None:
        raise missing(path, f"{path.stem}.dat")
    # MNE goes by the order of the lines, not by the numbers on them, and changes the names.
    names = [name for name, _ in sorted(_pairs(sections.get("channelmap", [])), key=lambda pair: int(pair[1]))]
    lines = ["[FileInfo]", "File=a.dat", *(f"{key}={value}" for key, value in info.items()), *_PATIENT]
    lines += ["[ChannelMap]", *(f"C{number}={number}" for number in range(1, len(names) + 1))]
    # Escaped, since MNE opens the header in this computer's encoding.
    lines += ["[Comments]", *sections.get("comments", [])]
    header = b"\n".join(line.encode("unicode_escape") for line in lines)
    contents = from_staged("Persyst", path, {"a.lay": header, "a.dat": data}, mne.io.read_raw_persyst)
    rate = contents.channels[0].sfreq
    # The clock at some samples; where it runs ahead of them, the recording was paused.
    clock = [(float(sample) / rate, float(second)) for sample, second in _pairs(sections.get("sampletimes", []))]
    pauses = [b[0] for a, b in pairwise(clock) if abs(((b[1] - a[1]) - (b[0] - a[0]) + 43200) % 86400 - 43200) > 1]
    return replace(
        contents,
        channels=[replace(channel, name=name) for channel, name in zip(contents.channels, names, strict=True)],
        annotations=[
            a._replace(description=a.description.encode().decode("unicode_escape")) for a in contents.annotations
        ],
        breaks=[(at, at) for at in pauses],
        start=_start(patient),
    )
