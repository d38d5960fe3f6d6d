"""The header of an EDF or BDF file, as devices really write it."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

from glasswave.errors import GlasswaveError, warn

BLOCK = 256
# The width of each field that every signal has, in the order of the header.
FIELDS = {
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
    """A NUL ends a field as it ends a C string; what follows it is litter."""
    return field.lstrip(b" \x00").partition(b"\x00")[0].strip()


def _number(field: bytes) -> float | None:
    text = _trimmed(field).replace(b",", b".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


@dataclass(frozen=True)
class Signal:
    """`samples` are those of one record, and start `offset` bytes into it. `ranges` is None where they are invalid."""

    label: bytes
    unit: bytes
    samples: int
    offset: int
    ranges: tuple[float, float, float, float] | None

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in (b"edf annotations", b"bdf annotations")

    @property
    def shift_and_gain(self) -> tuple[float, float]:
        """`(stored + shift) · gain` is the physical value."""
        if not self.ranges:
            return 0.0, 1.0
        low, high, first, last = self.ranges
        gain = (high - low) / (last - first)
        return high / gain - last, gain


class Header:
    """`width` is the bytes of a sample, `size` those of the header, and `count` the records that the file holds."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self.fixed = fixed = file.read(BLOCK)
            self.is_bdf = fixed.startswith(b"\xff")
            if not self.is_bdf and not fixed[:8].lstrip().startswith(b"0"):
                raise GlasswaveError(
                    f"{path} does not start as an EDF or BDF file does. Check that its extension is right."
                )
            signals = self._whole(fixed[252:], "number of signals")
            rest = file.read(BLOCK * signals)
        if len(rest) < BLOCK * signals:
            raise self._damaged("it ends within its header")
        self.width = 3 if self.is_bdf else 2
        self.signals = self._signals(rest, signals)
        self.record_bytes = self.width * sum(signal.samples for signal in self.signals)
        if not self.record_bytes:
            raise self._damaged("its header lists no samples")
        duration = _number(fixed[244:252])
        if all(signal.holds_annotations for signal in self.signals):
            duration = duration or 0.0
        elif duration is None or not 1e-7 <= duration <= 1e8:
            raise self._damaged("its header gives no valid duration of a record")
        self.duration = duration
        self.discontinuous = re.search(rb"[EB]DF\+D", fixed[192:236], re.IGNORECASE) is not None
        self.size, self.count = self._extent(BLOCK * (signals + 1))

    def rate(self, signal: Signal) -> float:
        """Return a signal's rate in Hz. The division is exact, as in floats 175 / 0.7 is not 250."""
        return float(signal.samples / Fraction(str(self.duration)))

    def _damaged(self, cause: str) -> GlasswaveError:
        return GlasswaveError(f"{self.path} is damaged: {cause}. Copy or export it again.")

    def _whole(self, field: bytes, what: str) -> int:
        if (number := _number(field)) is None or number < 0 or not number.is_integer() or number >= 10 ** len(field):
            raise self._damaged(f"its header gives no valid {what}")
        return int(number)

    def _signals(self, content: bytes, count: int) -> list[Signal]:
        signals, offset = [], 0
        for index in range(count):
            own, at = {}, 0
            for name, width in FIELDS.items():
                own[name] = content[at + index * width : at + (index + 1) * width]
                at += count * width
            low, high, first, last = (_number(own[name]) for name in FIELDS if name.endswith(("min", "max")))
            ranges = None
            if low is not None and high is not None and first is not None and last is not None:
                ranges = (low, high, first, last) if low != high and first != last else None
            samples = self._whole(own["samples"], "number of samples")
            signals.append(Signal(_trimmed(own["label"]), _trimmed(own["unit"]), samples, offset, ranges))
            offset += samples * self.width
        return signals

    def _extent(self, size: int) -> tuple[int, int]:
        """Where the records start, and how many there are. The file's length decides what the header gets wrong."""
        length, stated_size, stated = (
            self.path.stat().st_size,
            _number(self.fixed[184:192]),
            _number(self.fixed[236:244]),
        )
        if stated_size is not None and size < stated_size <= length and stated_size.is_integer():
            fitting = [start for start in (size, int(stated_size)) if (length - start) % self.record_bytes == 0]
            if not fitting:
                raise self._damaged(
                    f"its header says that it takes {stated_size:.0f} bytes, but its fields take {size}"
                )
            size = min(fitting, key=lambda start: (length - start) // self.record_bytes != stated)
        count = (length - size) // self.record_bytes
        if stated is not None and stated > count:
            warn(f"{self.path} is cut short: it holds {count} of the {stated:.0f} records that its header states.")
        elif stated is not None and 0 < stated < count:
            warn(f"{self.path} holds {count} records, while its header states {stated:.0f}. All were read.")
        return size, count

    @property
    def start(self) -> datetime | None:
        """To the second; None where it is invalid or anonymised. A hidden date with a true time is 1 January 1985."""
        date, time = (re.findall(rb"\d+|yy", field) for field in (self.fixed[168:176], self.fixed[176:184]))
        full_year = re.match(rb"Startdate \d\d-\w{3}-(\d{4})", self.fixed[88:168])
        try:
            (day, month, short), (hour, minute, second) = date, map(int, time)
            year = int(full_year[1]) if full_year else int(short) + (1900 if int(short) >= 85 else 2000)
            start = datetime(year, int(month), int(day), hour, minute, second)
        except (ValueError, OverflowError):
            return None
        return None if start == datetime(1985, 1, 1) else start
