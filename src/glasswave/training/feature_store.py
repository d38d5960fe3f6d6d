"""The features of all windows: extracted a part at a time, cached by part, and left on disk if they are many."""

import math
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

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
    """`scratch` takes what fits neither the memory nor the `cache`. Without it, all stays in memory."""

    cache: ArrayStore | None = None
    scratch: ArrayStore | None = None
    workers: Workers = field(default_factory=Workers)


def feature_values(extractor: Extractor, x: np.ndarray, device: torch.device) -> np.ndarray:
    """Return the extractor's `(windows, columns)` output on `x`, computed on `device`."""
    on_device = extractor if device.type == "cpu" else deepcopy(extractor).to(device)
    values = extract(on_device, torch.from_numpy(x), device).cpu().numpy()
    if not np.isfinite(values).all():
        raise GlasswaveError("Some features overflow. The signal's values are far too large to be µV.")
    return values


@dataclass(frozen=True)
class _Extraction:
    """The values of one part. Without an extractor, they are the windows themselves."""

    part: Part
    extractor: Extractor | None
    device: torch.device
    name: str
    store: ArrayStore | None = None

    def _computed(self) -> np.ndarray:
        x = self.part.read()
        return x if self.extractor is None else feature_values(self.extractor, x, self.device)

    def values(self) -> np.ndarray:
        """Return the part's values from the store, or else compute and store them."""
        if self.store and (values := self.store.read(self.name)) is not None:
            return values
        values = self._computed()
        # A full or read-only cache costs time, not the run.
        with suppress(OSError):
            if self.store:
                self.store.write(self.name, values)
        return values

    def put_on_disk(self) -> None:
        assert self.store is not None
        if self.store.read(self.name) is None:
            self.store.write(self.name, self._computed())

    def mapped(self) -> np.ndarray:
        """Return the part's values as a memory map, so that only the rows in use are read."""
        assert self.store is not None
        try:
            return self.store.mapped(self.name)
        except FileNotFoundError:
            # Another run has taken the place in the cache.
            with torch_threads(1):
                return self.values()


@dataclass(frozen=True)
class StoredRows:
    """Stands in for a tensor with a row for each window. Indexing it reads those rows from disk."""

    extractions: list[_Extraction]
    shape: torch.Size

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: np.ndarray) -> Tensor:
        first_rows = np.cumsum([0, *(len(extraction.part) for extraction in self.extractions)])
        part_of_row = np.searchsorted(first_rows, rows, "right") - 1
        values = np.empty((len(rows), *self.shape[1:]), np.float32)
        for part in np.unique(part_of_row):
            in_part = np.flatnonzero(part_of_row == part)
            values[in_part] = self.extractions[part].mapped()[rows[in_part] - first_rows[part]]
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
    scratch = storage.scratch if shape.numel() > IN_MEMORY_VALUES else None
    parts = parts_of(windows)
    shared_key = code_digest(*FEATURE_CODE), windows.layout, devices[0].type, key if extractor else None
    names = [entry_name(*shared_key, part.digest()) if cache or scratch else "" for part in parts]
    sizes = np.array([4 * len(part) * math.prod(shape[1:]) + ENTRY_BYTES for part in parts])
    n_cached = _cached_count(names, sizes, cache) if cache else 0
    extractions = []
    for number, (part, name) in enumerate(zip(parts, names, strict=True)):
        store = cache if number < n_cached else scratch
        extractions.append(_Extraction(part, extractor, devices[number % len(devices)], name, store))
    hours = [part.hours for part in parts]
    label = "features" if extractor else "windows"

    if scratch is None:
        values = storage.workers.streams([extraction.values for extraction in extractions], label, hours)
        return torch.from_numpy(np.concatenate(list(values)))
    if n_cached < len(extractions):
        is_stored = [bool(each.store and each.store.has(each.name)) for each in extractions]
        new_sizes = np.where(is_stored, 0, sizes)
        _check_room(int(new_sizes[n_cached:].sum()), scratch, int(new_sizes[:n_cached].sum()), cache)
        if cache:
            warn(
                f"The features take {sizes.sum() / GB:.3g} GB, and the cache has room for "
                f"{sizes[:n_cached].sum() / GB:.3g} GB. The rest serve this run alone. See cache_limit_gb."
            )
    list(storage.workers.streams([extraction.put_on_disk for extraction in extractions], label, hours))
    return StoredRows(extractions, shape)
