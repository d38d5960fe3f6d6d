"""The values in context of a run's windows: computed from whole recordings, and stored as features are."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.data.context.grid import pooled_median
from glasswave.data.context.reader import ContextReader, Recording
from glasswave.data.parts import digest_of_rows
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WholeRecording, WindowSet
from glasswave.features.base import Extractor, Layout
from glasswave.features.context.step import Context
from glasswave.parallel.workers import torch_threads
from glasswave.system.cache import ArrayStore, code_digest, entry_name
from glasswave.training.feature_store import FEATURE_CODE, Entry, Storage, StoredRows, check_finite, stores_for

# 32 MiB.
PIECE_VALUES = 2**23


class _Piece(NamedTuple):
    """Consecutive windows of one recording, whose values are stored together."""

    recording: str
    start_s: np.ndarray
    entry: Entry


@dataclass(frozen=True)
class _Reading:
    """What a worker needs to make a `ContextReader`, which cannot be sent itself."""

    extractor: Extractor
    context: Context
    wanted: Tensor | None
    preprocessing: Preprocessing
    layout: Layout
    scratch: Path | None
    device: torch.device

    def reader(self) -> ContextReader:
        extractor = self.extractor if self.device.type == "cpu" else deepcopy(self.extractor).to(self.device)
        return ContextReader(extractor, self.context, self.wanted, self.device, self.scratch)


@dataclass(frozen=True)
class _Baseline:
    """The pieces that share a baseline, and its `files`: one recording, or all of a subject."""

    reading: _Reading
    files: dict[str, WholeRecording]
    pieces: list[_Piece]

    def _computed(self, pieces: list[_Piece]) -> Iterator[np.ndarray]:
        """Yield the values of each piece. No window is measured twice."""
        reading = self.reading
        reader = reading.reader()
        recordings = [Recording.of(whole, reading.preprocessing, reading.layout) for whole in self.files.values()]
        grids = dict(zip(self.files, reader.grids(recordings), strict=True))
        usual = None if reading.context.options.uses_only_the_past else pooled_median(list(grids.values()))
        for piece in pieces:
            values = grids[piece.recording].values(piece.start_s, usual).values.numpy()
            check_finite(values)
            yield values

    def values(self) -> list[np.ndarray]:
        """Return the values of all pieces from the store, or else compute and store them."""
        stored = [values for piece in self.pieces if (values := piece.entry.read()) is not None]
        if len(stored) == len(self.pieces):
            return stored
        computed = list(self._computed(self.pieces))
        for piece, values in zip(self.pieces, computed, strict=True):
            piece.entry.offer(values)
        return computed

    def put_on_disk(self) -> None:
        if missing := [piece for piece in self.pieces if piece.entry.read() is None]:
            for piece, values in zip(missing, self._computed(missing), strict=True):
                piece.entry.write(values)

    def mapped(self, piece: _Piece) -> np.ndarray:
        """Return a piece's values as a memory map, so that only the rows in use are read."""
        try:
            return piece.entry.mapped()
        except FileNotFoundError:
            # Another run has taken the place in the cache.
            with torch_threads(1):
                values = next(self._computed([piece]))
            piece.entry.offer(values)
            return values


@dataclass(frozen=True)
class _StoredPiece:
    baseline: _Baseline
    piece: _Piece

    def __len__(self) -> int:
        return len(self.piece.start_s)

    def mapped(self) -> np.ndarray:
        return self.baseline.mapped(self.piece)


def _baselines_of(windows: WindowSet, context: Context) -> dict[str, list[str]]:
    """Return for each recording the recordings of its baseline, which all give the same list."""
    owners = {}
    for name, rows in windows.rows_by_recording().items():
        owners[name] = windows.groups[rows[0]] if context.baseline == "subject" else name
    members: dict[str, list[str]] = {}
    for name, owner in owners.items():
        members.setdefault(owner, []).append(name)
    return {name: members[owner] for name, owner in owners.items()}


def _split_into_pieces(recordings: np.ndarray, rows: np.ndarray, n_columns: int) -> Iterator[np.ndarray]:
    """Yield the `rows` in order, in pieces of bounded size that each lie in one recording."""
    starts_recording = recordings[rows[1:]] != recordings[rows[:-1]]
    for own in np.split(rows, np.flatnonzero(starts_recording) + 1):
        yield from np.array_split(own, min(len(own), math.ceil(len(own) * n_columns / PIECE_VALUES)))


def values_in_context(
    windows: WindowSet,
    rows: np.ndarray,
    extractor: Extractor,
    context: Context,
    columns: Tensor | None,
    key: Any,
    devices: list[torch.device],
    storage: Storage,
) -> Tensor | StoredRows:
    """Return some `columns` of some `rows` in context, as `predict` gets them. The result is in memory or on disk.

    Args:
        windows: The labelled windows, with their `files` and `grids`.
        rows: The rising indices of the wanted windows.
        extractor: The feature extractor, on the CPU.
        context: The step that follows it.
        columns: The rising indices of the wanted columns of that step. None is all.
        key: The extractor's options.
        devices: The devices that compute features, in turn.
        storage: Where the values are kept.
    """
    all_columns = torch.arange(context.n_blocks * len(context.log), device="cpu")
    shape = torch.Size([len(rows), len(all_columns if columns is None else columns)])
    baseline_of = _baselines_of(windows, context)
    piece_rows = list(_split_into_pieces(windows.recordings, rows, shape[1]))
    piece_recordings = [str(windows.recordings[own[0]]) for own in piece_rows]

    # An entry depends on all the signal of its baseline, labelled or not.
    code = code_digest(*FEATURE_CODE, "data")
    settings = windows.layout, devices[0].type, key, context.options, None if columns is None else columns.tolist()
    names = []
    for recording, own in zip(piece_recordings, piece_rows, strict=True):
        signal = [windows.grids[name].digest for name in (recording, *baseline_of[recording])]
        names.append(entry_name(code, settings, signal, digest_of_rows(windows, own), windows.start_s[own].tolist()))
    scratch = storage.scratch_for(shape)
    stores = stores_for(names, [len(own) for own in piece_rows], shape, storage.cache, scratch)
    pieces = [
        _Piece(recording, windows.start_s[own], Entry(name, store))
        for recording, own, name, store in zip(piece_recordings, piece_rows, names, stores, strict=True)
    ]

    # One task for each baseline, known by its first recording.
    wanted = None if columns is None else torch.isin(all_columns, columns)
    reading = _Reading(
        extractor, context, wanted, windows.preprocessing, windows.layout, _folder(storage.scratch), devices[0]
    )
    tasks: dict[str, _Baseline] = {}
    for piece in pieces:
        members = baseline_of[piece.recording]
        if members[0] not in tasks:
            on_device = replace(reading, device=devices[len(tasks) % len(devices)])
            tasks[members[0]] = _Baseline(on_device, {name: windows.files[name] for name in members}, [])
        tasks[members[0]].pieces.append(piece)
    hours = [sum(windows.origins[name].seconds for name in task.files) / 3600 for task in tasks.values()]
    task_names = [baseline_of[recording][0] for recording in piece_recordings]

    if scratch:
        list(storage.workers.streams([task.put_on_disk for task in tasks.values()], "features", hours))
        return StoredRows(
            [_StoredPiece(tasks[name], each) for name, each in zip(task_names, pieces, strict=True)], shape
        )
    results = list(storage.workers.streams([task.values for task in tasks.values()], "features", hours))
    coming = dict(zip(tasks, map(iter, results), strict=True))
    return torch.from_numpy(np.concatenate([next(coming[name]) for name in task_names]))


def _folder(store: ArrayStore | None) -> Path | None:
    return None if store is None else store.folder
