"""Computing any rows and columns of a run's features, with or without context."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.data.windows import WindowSet
from glasswave.features.base import Column, Extractor
from glasswave.features.context.arrays import in_context_of_each_other
from glasswave.features.context.step import Context
from glasswave.training.context_store import values_in_context
from glasswave.training.feature_store import Storage, StoredRows, all_values


@dataclass(frozen=True)
class FeatureSource:
    """The features of a run's windows, before any fitted stage. It stays in the process that has the workers.

    Attributes:
        windows: The labelled windows. With a context, those from files have their `grids`.
        extractor: The feature extractor, on the CPU.
        context: The step that follows it, if there is one.
        options: The extractor's options, which name its entries in the cache.
        devices: The devices that compute features, in turn.
        storage: Where the features are kept.
    """

    windows: WindowSet
    extractor: Extractor
    context: Context | None
    options: Any
    devices: list[torch.device]
    storage: Storage

    @property
    def n_columns(self) -> int:
        return len(self.context.log) * self.context.n_blocks if self.context else len(self.extractor.columns())

    @property
    def can_select(self) -> bool:
        """Whether some rows or columns cost less than all. Windows that are their own grid are all needed."""
        return self.context is None or bool(self.windows.files)

    def raw_windows(self) -> Tensor | StoredRows:
        return all_values(self.windows, None, self.options, self.devices, self.storage)

    def values(self, rows: np.ndarray | None = None, columns: Tensor | None = None) -> Tensor | StoredRows:
        """Return the features of the rising `rows` and `columns`. None is all; others need `can_select`."""
        windows = self.windows
        where = self.devices, self.storage
        if self.context and windows.files:
            rows = np.arange(len(windows.labels)) if rows is None else rows
            return values_in_context(windows, rows, self.extractor, self.context, columns, self.options, *where)
        if self.context:
            measures = all_values(windows, self.extractor, self.options, *where)[np.arange(len(windows.labels))]
            places = windows.recordings, windows.start_s, windows.groups
            return in_context_of_each_other(self.context, measures, *places)[0]
        windows = windows if rows is None else windows.selected(rows)
        if columns is None:
            return all_values(windows, self.extractor, self.options, *where)
        return all_values(windows, _SomeColumns(self.extractor, columns), (self.options, columns.tolist()), *where)


class _SomeColumns(Extractor):
    """Computes and returns only the columns `wanted` of a feature set."""

    def __init__(self, whole: Extractor, wanted: Tensor) -> None:
        super().__init__()
        all_columns = whole.columns()
        self.whole = whole
        self.described = [all_columns[index] for index in wanted.tolist()]
        self.is_wanted = nn.Buffer(torch.isin(torch.arange(len(all_columns), device=wanted.device), wanted))
        self._narrowed: dict[torch.device, nn.Module] = {}

    def columns(self) -> list[Column]:
        return self.described

    def forward(self, x: Tensor) -> Tensor:
        if x.device not in self._narrowed:
            self._narrowed[x.device] = self.whole.narrowed(self.is_wanted)
        return self._narrowed[x.device](x)[:, self.is_wanted]

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the narrowed modules, which can be neither sent to a worker nor moved to a device."""
        return super().__getstate__() | {"_narrowed": {}}
