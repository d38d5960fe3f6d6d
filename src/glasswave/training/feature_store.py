"""The features of all windows: extracted a part at a time, cached by part, and left on disk if they are many."""

import math
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor

from glasswave.data.parts import Part, parts_of
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, warn
from glasswave.features.base import Extractor
from glasswave.features.chain import extract
from glasswave.parallel.workers import Workers, torch_threads
from glasswave.system.cache import GB, ArrayStore, code_digest, entry_name

# 256 MiB.
IN_MEMORY_VALUES = 2**26
# Left free on a disk, for the run's own files among others.
SPARE_BYTES = GB // 5
# A file's header and checksum.
ENTRY_BYTES = 132
# All that decides a feature's value. Channel names decide which channels are picked, paired and pooled.
FEATURE_CODE = ("features", "io/channels/names.py")


@dataclass(frozen=True)
class Storage:
    """`scratch` takes what fits neither the memory nor the `cache`. Without it, all stays in memory.

    With `spares_memory`, values stay on disk even if they would fit in memory.
    """

    cache: ArrayStore | None = None
    scratch: ArrayStore | None = None
    workers: Workers = field(default_factory=Workers)
    spares_memory: bool = False

    def scratch_for(self, shape: tuple[int, ...]) -> ArrayStore | None:
        """Return the scratch store if values of this shape are to stay on disk, and else None."""
        return None if fits_in_memory(shape) and not self.spares_memory else self.scratch


def feature_values(extractor: Extractor, x: np.ndarray, device: torch.device) -> np.ndarray:
    """Return the extractor's `(windows, columns)` output on `x`, computed on `device`."""
    on_device = extractor if device.type == "cpu" else deepcopy(extractor).to(device)
    values = extract(on_device, torch.from_numpy(x), device).cpu().numpy()
    check_finite(values)
    return values


def check_finite(values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise GlasswaveError("Some features overflow. The signal's values are far too large to be µV.")


def fits_in_memory(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) <= IN_MEMORY_VALUES


class Entry(NamedTuple):
    """The place of some values in a store. Without a store, they are kept nowhere."""

    name: str
    store: ArrayStore | None

    def read(self) -> np.ndarray | None:
        return self.store.read(self.name) if self.store else None

    def write(self, values: np.ndarray) -> None:
        assert self.store is not None
        self.store.write(self.name, values)

    def offer(self, values: np.ndarray) -> None:
        """Store the values if that is possible. A full or read-only cache costs time, not the run."""
        with suppress(OSError):
            if self.store:
                self.write(values)

    def mapped(self) -> np.ndarray:
        assert self.store is not None
        return self.store.mapped(self.name)


@dataclass(frozen=True)
class _Extraction:
    """The values of one part. Without an extractor, they are the windows themselves."""

    part: Part
    extractor: Extractor | None
    device: torch.device
    entry: Entry

    def __len__(self) -> int:
        return len(self.part)

    def _computed(self) -> np.ndarray:
        x = self.part.read()
        return x if self.extractor is None else feature_values(self.extractor, x, self.device)

    def values(self) -> np.ndarray:
        """Return the part's values from the store, or else compute and store them."""
        if (values := self.entry.read()) is None:
            values = self._computed()
            self.entry.offer(values)
        return values

    def put_on_disk(self) -> None:
        if self.entry.read() is None:
            self.entry.write(self._computed())

    def mapped(self) -> np.ndarray:
        """Return the part's values as a memory map, so that only the rows in use are read."""
        try:
            return self.entry.mapped()
        except FileNotFoundError:
            # Another run has taken the place in the cache.
            with torch_threads(1):
                return self.values()


class StoredPart(Protocol):
    """Consecutive rows on disk."""

    def __len__(self) -> int: ...

    def mapped(self) -> np.ndarray: ...


@dataclass(frozen=True)
class StoredRows:
    """Stands in for a tensor with a row for each window. Indexing it reads those rows from disk."""

    parts: Sequence[StoredPart]
    shape: torch.Size

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: np.ndarray) -> Tensor:
        first_rows = np.cumsum([0, *map(len, self.parts)])
        part_of_row = np.searchsorted(first_rows, rows, "right") - 1
        values = np.empty((len(rows), *self.shape[1:]), np.float32)
        for part in np.unique(part_of_row):
            in_part = np.flatnonzero(part_of_row == part)
            values[in_part] = self.parts[part].mapped()[rows[in_part] - first_rows[part]]
        return torch.from_numpy(values)


def _cached_count(names: list[str], sizes: np.ndarray, cache: ArrayStore) -> int:
    """Make room in the cache, and return how many of the parts it takes, from the first on."""
    new = sizes * [not cache.has(name) for name in names]
    allowed = int(np.searchsorted(sizes.cumsum(), cache.limit_bytes, "right"))
    cache.trim(set(names[:allowed]), int(new[:allowed].sum()))
    return int(np.searchsorted(new[:allowed].cumsum(), max(0, cache.free_bytes() - SPARE_BYTES), "right"))


def _check_room(needed: int, scratch: ArrayStore, in_cache: int, cache: ArrayStore | None) -> None:
    """Refuse a run whose features would not fit on the disk."""
    free = scratch.free_bytes()
    if cache and in_cache and cache.folder.stat().st_dev == scratch.folder.stat().st_dev:
        needed += in_cache
    if needed + SPARE_BYTES > free:
        raise GlasswaveError(
            f"This run needs {(needed + SPARE_BYTES) / GB:.1f} GB more on disk, and {scratch.folder} has "
            f"{free / GB:.1f} GB free. Put hydra.run.dir or GLASSWAVE_CACHE on a larger disk, or use fewer channels."
        )


def stores_for(
    names: list[str], counts: list[int], shape: torch.Size, cache: ArrayStore | None, scratch: ArrayStore | None
) -> list[ArrayStore | None]:
    """Return the store of each entry. With a `scratch`, all need one: make room for them, or refuse the run.

    `counts` has the rows of each entry, and `shape` is that of all values together.
    """
    sizes = 4 * np.array(counts) * math.prod(shape[1:]) + ENTRY_BYTES
    n_cached = _cached_count(names, sizes, cache) if cache else 0
    stores = [cache if number < n_cached else scratch for number in range(len(names))]
    if scratch and n_cached < len(names):
        is_stored = [bool(store and store.has(name)) for store, name in zip(stores, names, strict=True)]
        new_sizes = np.where(is_stored, 0, sizes)
        _check_room(int(new_sizes[n_cached:].sum()), scratch, int(new_sizes[:n_cached].sum()), cache)
        if cache:
            warn(
                f"The features take {sizes.sum() / GB:.3g} GB, and the cache has room for "
                f"{sizes[:n_cached].sum() / GB:.3g} GB. The rest serve this run alone. See cache_limit_gb."
            )
    return stores


def all_values(
    windows: WindowSet, extractor: Extractor | None, key: Any, devices: list[torch.device], storage: Storage
) -> Tensor | StoredRows:
    """Return the extractor's values of all windows, in memory or on disk.

    `key` holds the extractor's options. Without an extractor the result is the windows themselves, which are not
    cached.
    """
    if extractor is None and isinstance(windows.x, np.ndarray):
        return torch.from_numpy(windows.x)
    shape = torch.Size(windows.x.shape if extractor is None else (len(windows.x), len(extractor.columns())))
    cache = storage.cache if extractor else None
    scratch = storage.scratch_for(shape)
    parts = parts_of(windows)
    shared_key = code_digest(*FEATURE_CODE), windows.layout, devices[0].type, key if extractor else None
    names = [entry_name(*shared_key, part.digest()) if cache or scratch else "" for part in parts]
    stores = stores_for(names, [len(part) for part in parts], shape, cache, scratch)
    extractions = []
    for number, (part, name, store) in enumerate(zip(parts, names, stores, strict=True)):
        extractions.append(_Extraction(part, extractor, devices[number % len(devices)], Entry(name, store)))
    hours = [part.hours for part in parts]
    label = "features" if extractor else "windows"

    if scratch:
        list(storage.workers.streams([extraction.put_on_disk for extraction in extractions], label, hours))
        return StoredRows(extractions, shape)
    values = np.empty(shape, np.float32)
    first_row = 0
    for block in storage.workers.streams([extraction.values for extraction in extractions], label, hours):
        values[first_row : first_row + len(block)] = block
        first_row += len(block)
    return torch.from_numpy(values)
