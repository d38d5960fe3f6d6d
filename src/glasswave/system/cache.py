"""Where downloads and computed arrays are kept between runs."""

import hashlib
import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from glasswave.system.atomic import PARTIAL_PREFIX, replacing

GB = 10**9
# Only these are ever deleted, whatever else the folder holds.
_ENTRY = re.compile(r"[0-9a-f]{64}\.np[yz]")
ABANDONED_AFTER_S = 3600


def cache_folder(name: str) -> Path:
    return Path(os.environ.get("GLASSWAVE_CACHE") or user_cache_path("glasswave")).absolute() / name


@cache
def code_digest(*places: str) -> str:
    """Return a hash of the source of these modules and packages, so that an entry dies with the code that made it."""
    paths = (Path(__file__).parents[1] / place for place in places)
    sources = (source for path in paths for source in (sorted(path.rglob("*.py")) if path.is_dir() else [path]))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def entry_name(*key: Any) -> str:
    """Return the file name of the entry that depends on everything in `key`."""
    return hashlib.sha256(json.dumps(key, default=repr).encode()).hexdigest() + ".npy"


def _checksum(array: np.ndarray) -> bytes:
    return zlib.crc32(array.tobytes(), zlib.crc32(repr((array.dtype, array.shape)).encode())).to_bytes(4)


@dataclass(frozen=True)
class ArrayStore:
    """A folder of `.npy` files, each with a checksum behind it. Any number of processes may share it."""

    folder: Path
    limit_bytes: float = float("inf")

    def has(self, name: str) -> bool:
        return os.path.isfile(self.folder / name)  # noqa: PTH113 (Path's own raises in a folder that is barred)

    def write(self, name: str, array: np.ndarray) -> None:
        # The checksum finds what a power cut leaves, so there is no need to wait for the disk.
        with replacing(self.folder / name, durable=False) as scratch, scratch.open("wb") as file:
            np.save(file, array)
            file.write(_checksum(array))

    def read(self, name: str) -> np.ndarray | None:
        """Return an entry, or None if it is missing or damaged. Reading counts as a use."""
        with suppress(Exception), (self.folder / name).open("rb") as file:
            array = np.lib.format.read_array(file)
            if file.read() == _checksum(array):
                with suppress(OSError):
                    os.utime(self.folder / name)
                return array
        return None

    def mapped(self, name: str) -> np.ndarray:
        """Return an entry as a memory map, without checking it as `read` does. Only what is used of it is read."""
        return np.load(self.folder / name, mmap_mode="r")

    def free_bytes(self) -> int:
        """Return the free space on the folder's disk, or 0 if nothing can be written there."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            return shutil.disk_usage(self.folder).free if os.access(self.folder, os.W_OK) else 0
        except OSError:
            return 0

    def trim(self, keep: Collection[str] = (), room: int = 0) -> None:
        """Delete what was used longest ago, until `room` more bytes fit under the limit."""
        entries = []
        with suppress(OSError):
            for path in self.folder.iterdir():
                with suppress(OSError):
                    facts = path.stat()
                    if _ENTRY.fullmatch(path.name):
                        entries.append((facts.st_mtime_ns, facts.st_size, path))
                    elif path.name.startswith(PARTIAL_PREFIX) and facts.st_mtime < time.time() - ABANDONED_AFTER_S:
                        path.unlink()
        excess = sum(size for _, size, _ in entries) + room - self.limit_bytes
        for _, size, path in sorted(entries):
            if excess > 0 and path.name not in keep:
                with suppress(OSError):
                    path.unlink(missing_ok=True)
                    excess -= size


def feature_cache(limit_gb: float = float("inf")) -> ArrayStore:
    return ArrayStore(cache_folder("features"), limit_gb * GB)
