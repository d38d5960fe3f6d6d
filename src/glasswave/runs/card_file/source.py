"""Hashes by which a card recognises the data that it was fitted to, small enough for a file that people edit."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.runs.seen import Seen
from glasswave.runs.spreadsheet import as_text

# The bytes of a hash. Windows are compared in far greater numbers than names, so they need more against chance.
NAME_BYTES = 4
SIGNAL_BYTES = 6
MAX_NAMES = 500
MAX_SIGNALS = 48


@dataclass(frozen=True)
class Source:
    """The data that a card was fitted to.

    Attributes:
        subjects: A hash of the name of each subject or recording.
        signals: The fingerprints of a sample of the windows, which find them again under other names.
        complete: Whether `subjects` has everyone whom the card was ever fitted to.
    """

    subjects: frozenset[bytes] = frozenset()
    signals: frozenset[bytes] = frozenset()
    complete: bool = False

    @classmethod
    def of_run(cls, seen: Seen) -> Self:
        """Return the source of a card that was fitted to a run's training data."""
        names = sorted(set(_name_hashes(() if seen.groups is None else seen.groups.tolist())))
        # Fingerprints are sorted hashes, so the first are a random sample.
        signals = [] if seen.fingerprints is None else _signal_hashes(seen.fingerprints[:MAX_SIGNALS])
        return cls(frozenset(names[:MAX_NAMES]), frozenset(signals), 0 < len(names) <= MAX_NAMES)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any] | None) -> Self:
        """Return the source that `as_dict` gave. A damaged hash raises a `ValueError`."""
        if not stored:
            return cls()
        subjects = _unpacked(stored.get("subjects", ""), NAME_BYTES)
        signals = _unpacked(stored.get("signals", ""), SIGNAL_BYTES)
        return cls(subjects, signals, bool(subjects) and stored.get("complete", True) is True)

    def as_dict(self) -> dict[str, Any]:
        return {"subjects": _packed(self.subjects), "signals": _packed(self.signals), "complete": self.complete}

    def joined(self, other: "Source") -> "Source":
        """Return the source of a card that was fitted to both."""
        return Source(self.subjects | other.subjects, self.signals | other.signals, self.complete and other.complete)

    def overlap(self, windows: WindowSet) -> dict[str, Any]:
        """Return what the windows share with the source, and what follows for their scores, for `metrics.json`."""
        same_names = sum(name in self.subjects for name in _name_hashes(np.unique(windows.groups).tolist()))
        same_signals = bool(self.signals) and not self.signals.isdisjoint(_signal_hashes(windows.fingerprints()))
        if same_names or same_signals:
            scores = "optimistic"
        elif self.complete:
            scores = "independent"
        else:
            scores = "unknown"
        return {"scores": scores, "same_names": same_names, "same_signals": same_signals}


def _name_hashes(names: Iterable[object]) -> list[bytes]:
    # Runs without `seen.npz` have their names only in the form that is safe for a spreadsheet.
    encoded = (as_text(str(name)).encode(errors="backslashreplace") for name in names)
    return [hashlib.blake2b(name, digest_size=NAME_BYTES, person=b"glasswave card").digest() for name in encoded]


def _signal_hashes(fingerprints: np.ndarray) -> list[bytes]:
    return [number.to_bytes(8, "little")[:SIGNAL_BYTES] for number in fingerprints.tolist()]


def _packed(hashes: frozenset[bytes]) -> str:
    return base64.b64encode(b"".join(sorted(hashes))).decode()


def _unpacked(text: str, size: int) -> frozenset[bytes]:
    joined = base64.b64decode("".join(text.split()), validate=True)
    if len(joined) % size:
        raise ValueError("a hash is cut short")
    return frozenset(joined[first : first + size] for first in range(0, len(joined), size))
