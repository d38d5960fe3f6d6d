"""Parse the header of an EDF or BDF file, allowing for the ways in which real devices depart from the standard."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from glasswave.errors import GlasswaveError, warn

# The header has a fixed part of this size, and then as many bytes again for each signal.
BLOCK_BYTES = 256
# Where the fields lie in the fixed part.
_VERSION = slice(0, 8)
_RECORDING_ID = slice(88, 168)
_START_DATE = slice(168, 176)
_START_TIME = slice(176, 184)
_HEADER_BYTES = slice(184, 192)
_RESERVED = slice(192, 236)
_N_RECORDS = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_N_SIGNALS = slice(252, 256)
# The width in bytes of each field that every signal has, in the order of the header.
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _trimmed(field: bytes) -> bytes:
    """Return a field without its padding. A NUL ends a field as it ends a C string, whatever follows."""
    return field.lstrip(b" \x00").partition(b"\x00")[0].strip()


def _number(field: bytes) -> float | None:
    """Return the finite number in a field, which may have a decimal comma, or None if there is no such number."""
    text = _trimmed(field).replace(b",", b".")
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text)
    return number if math.isfinite(number) else None


class Ranges(NamedTuple):
    """The range of a signal's physical values, and the range of stored integers that stands for it."""

    physical_min: float
    physical_max: float
    digital_min: float
    digital_max: float


def _ranges(fields: dict[str, bytes]) -> Ranges | None:
    """Return the ranges in a signal's fields, or None if a limit is no number or a range is empty."""
    limits = []
    for name in Ranges._fields:
        limit = _number(fields[name])
        if limit is None:
            return None
        limits.append(limit)
    ranges = Ranges(*limits)
    if ranges.physical_min == ranges.physical_max or ranges.digital_min == ranges.digital_max:
        return None
    return ranges


def _signal_fields(content: bytes, n_signals: int, index: int) -> dict[str, bytes]:
    """Return the fields of one signal. The header lists all signals' labels, then all their transducers, and so on."""
    fields = {}
    list_start = 0
    for name, width in SIGNAL_FIELDS.items():
        field_start = list_start + index * width
        fields[name] = content[field_start : field_start + width]
        list_start += n_signals * width
    return fields


@dataclass(frozen=True)
class Signal:
    """What the header says about one signal.

    Attributes:
        label: The signal's name, not yet decoded.
        unit: The unit of its physical values, not yet decoded.
        samples_per_record: The number of its samples in each data record.
        offset: The byte within each record at which its samples start.
        ranges: Its physical and digital range, or None if they are invalid.
        prefiltering: What the header says of its filters, not yet decoded.
    """

    label: bytes
    unit: bytes
    samples_per_record: int
    offset: int
    ranges: Ranges | None
    prefiltering: bytes

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in (b"edf annotations", b"bdf annotations")

    @property
    def shift_and_gain(self) -> tuple[float, float]:
        """The calibration, with which the physical value is `(stored + shift) · gain`."""
        if self.ranges is None:
            return 0.0, 1.0
        physical_min, physical_max, digital_min, digital_max = self.ranges
        gain = (physical_max - physical_min) / (digital_max - digital_min)
        shift = physical_max / gain - digital_max
        return shift, gain


class Header:
    """The parsed header of an EDF or BDF file.

    Attributes:
        path: The file.
        is_bdf: Whether the file is a BDF rather than an EDF file.
        sample_bytes: The size of one sample: 2 in EDF, and 3 in BDF.
        signals: All signals, including those that hold annotations.
        record_bytes: The size of one data record.
        record_seconds: The duration of one data record. It can be 0 only in a file of annotations alone.
        discontinuous: Whether the file declares that it may have gaps, as EDF+D does.
        data_offset: The byte at which the first record starts.
        n_records: The number of whole records that the file really holds.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self._fixed = file.read(BLOCK_BYTES)
            self.is_bdf = self._fixed.startswith(b"\xff")
            if not self.is_bdf and not self._fixed[_VERSION].lstrip().startswith(b"0"):
                raise GlasswaveError(
                    f"{path} does not start as an EDF or BDF file does. Check that its extension is right."
                )
            n_signals = self._parse_count(self._fixed[_N_SIGNALS], "number of signals")
            signal_part = file.read(BLOCK_BYTES * n_signals)
        if len(signal_part) < BLOCK_BYTES * n_signals:
            raise self._damage_error("it ends within its header")

        self.sample_bytes = 3 if self.is_bdf else 2
        self.signals = self._parse_signals(signal_part, n_signals)
        self.record_bytes = self.sample_bytes * sum(signal.samples_per_record for signal in self.signals)
        if not self.record_bytes:
            raise self._damage_error("its header lists no samples")
        self.record_seconds = self._parse_record_seconds()
        self.discontinuous = re.search(rb"[EB]DF\+D", self._fixed[_RESERVED], re.IGNORECASE) is not None

        file_bytes = path.stat().st_size
        self.data_offset = self._find_data_offset(file_bytes)
        self.n_records = self._count_records(file_bytes)

    def rate(self, signal: Signal) -> float:
        """Return a signal's rate in Hz. The division is exact, as in floats 175 / 0.7 is not 250."""
        return float(signal.samples_per_record / Fraction(str(self.record_seconds)))

    @property
    def start(self) -> datetime | None:
        """The start time to the second, or None if it is invalid or anonymised.

        A file that hides its date but keeps its time of day starts on 1 January 1985.
        """
        date_parts = re.findall(rb"\d+|yy", self._fixed[_START_DATE])
        time_parts = re.findall(rb"\d+|yy", self._fixed[_START_TIME])
        # EDF+ repeats the date with a year of four digits.
        full_year = re.match(rb"Startdate \d\d-\w{3}-(\d{4})", self._fixed[_RECORDING_ID])
        try:
            day, month, short_year = date_parts
            hour, minute, second = map(int, time_parts)
            if full_year:
                year = int(full_year[1])
            else:
                century = 1900 if int(short_year) >= 85 else 2000
                year = century + int(short_year)
            start = datetime(year, int(month), int(day), hour, minute, second)
        except (ValueError, OverflowError):
            return None
        return None if start == datetime(1985, 1, 1) else start

    def _damage_error(self, cause: str) -> GlasswaveError:
        return GlasswaveError(f"{self.path} is damaged: {cause}. Copy or export it again.")

    def _parse_count(self, field: bytes, description: str) -> int:
        """Return the count in a field: a whole number from 0 up, with no more digits than the field is wide."""
        number = _number(field)
        if number is None or not number.is_integer() or not 0 <= number < 10 ** len(field):
            raise self._damage_error(f"its header gives no valid {description}")
        return int(number)

    def _parse_signals(self, content: bytes, n_signals: int) -> list[Signal]:
        signals = []
        offset = 0
        for index in range(n_signals):
            fields = _signal_fields(content, n_signals, index)
            label = _trimmed(fields["label"])
            unit = _trimmed(fields["unit"])
            samples_per_record = self._parse_count(fields["samples"], "number of samples")
            signals.append(
                Signal(label, unit, samples_per_record, offset, _ranges(fields), _trimmed(fields["filters"]))
            )
            offset += samples_per_record * self.sample_bytes
        return signals

    def _parse_record_seconds(self) -> float:
        seconds = _number(self._fixed[_RECORD_SECONDS])
        if all(signal.holds_annotations for signal in self.signals):
            return seconds or 0.0
        if seconds is None or not 1e-7 <= seconds <= 1e8:
            raise self._damage_error("its header gives no valid duration of a record")
        return seconds

    def _find_data_offset(self, file_bytes: int) -> int:
        """Return the byte at which the records start.

        If the header states a larger size than its fields take, the file's length decides which of the two is right.
        """
        field_bytes = BLOCK_BYTES * (len(self.signals) + 1)
        stated_bytes = _number(self._fixed[_HEADER_BYTES])
        if stated_bytes is None or not stated_bytes.is_integer() or not field_bytes < stated_bytes <= file_bytes:
            return field_bytes
        # The right offset leaves a whole number of records, and preferably the stated number.
        candidates = (field_bytes, int(stated_bytes))
        fitting = [offset for offset in candidates if (file_bytes - offset) % self.record_bytes == 0]
        if not fitting:
            raise self._damage_error(
                f"its header says that it takes {stated_bytes:.0f} bytes, but its fields take {field_bytes}"
            )
        stated_records = _number(self._fixed[_N_RECORDS])
        for offset in fitting:
            if (file_bytes - offset) // self.record_bytes == stated_records:
                return offset
        return fitting[0]

    def _count_records(self, file_bytes: int) -> int:
        """Return the number of whole records in the file, with a warning if the header states another number."""
        count = (file_bytes - self.data_offset) // self.record_bytes
        stated = _number(self._fixed[_N_RECORDS])
        if stated is not None and stated > count:
            warn(f"{self.path} is cut short: it holds {count} of the {stated:.0f} records that its header states.")
        elif stated is not None and 0 < stated < count:
            warn(f"{self.path} holds {count} records, while its header states {stated:.0f}. All were read.")
        return count
