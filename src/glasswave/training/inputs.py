"""The windows of a run as model inputs, with frozen features computed once for all folds."""

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from glasswave.cache import code_digest, entry_name
from glasswave.data.parts import PART_SAMPLES
from glasswave.data.windows import WindowSet, check_size
from glasswave.errors import GlasswaveError
from glasswave.features.base import Extractor
from glasswave.features.transforms.welch import Welch
from glasswave.models.head import CHUNK_ROWS
from glasswave.models.network import Decisions, Network
from glasswave.models.table import Samples, class_weights
from glasswave.training.augmentation import Augmentation
from glasswave.training.feature_store import FEATURE_CODE, Storage, all_values, feature_values
from glasswave.training.sampling import even_sample, most_windows


class ModelInputs:
    """`originals` are the extractor's values or, where the extractor learns, the raw windows; in memory or on disk.

    `options` are those of the extractor, which lies on the CPU. It computes on the `devices` in turn.
    """

    def __init__(
        self,
        windows: WindowSet,
        extractor: Extractor,
        options: Any,
        augmentation: Augmentation,
        seed: int,
        max_windows: int | Literal["auto"] | None,
        devices: list[torch.device],
        storage: Storage,
    ) -> None:
        self.windows, self.extractor, self.options = windows, extractor, options
        self.learnable = self.raw = any(True for _ in extractor.parameters())
        self.augmentation = augmentation.uncropped("features.learnable=true") if self.raw else augmentation
        self.seed, self.feature_device, self.cache = seed, devices[0], None if self.raw else storage.cache
        self.group_numbers = np.unique(windows.groups, return_inverse=True)[1]
        self.originals = all_values(windows, None if self.raw else extractor, options, devices, storage)
        shapes = [self.originals.shape, *([(len(windows.x), len(extractor.columns()))] if self.raw else [])]
        most = min(most_windows(max_windows, shape, augmentation.copies) for shape in shapes)
        self.most = max(len(windows.classes), most)
        self._rounds: dict[tuple[int, int], Tensor] = {}

    def relabelled(self, labels: np.ndarray) -> "ModelInputs":
        """The same features under other labels. Copies are made by class, so they are made anew, and not cached."""
        other = copy.copy(self)
        other.windows, other._rounds, other.cache = replace(self.windows, labels=labels), {}, None
        return other

    def with_filters(self, learned: Extractor, frozen: bool) -> "ModelInputs":
        """For one fit. The values of `frozen` filters are computed once, if the memory can hold them."""
        other, count = copy.copy(self), len(self.originals)
        other.extractor = learned
        if frozen and count <= self.most:
            chunks = (self.originals[rows].numpy() for rows in self._chunks(np.arange(count)))
            values = np.concatenate([feature_values(learned, chunk, self.feature_device) for chunk in chunks])
            other.originals, other.raw, other._rounds = torch.from_numpy(values), False, {}
        return other

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the signal only if it has copies to make of it."""
        windows = self.windows
        if isinstance(windows.x, np.ndarray) and not (self.augmentation.copies or self.augmentation.balance):
            windows = replace(windows, x=windows.x[:, :, :0], full_length=windows.window_samples)
        return vars(self) | {"windows": windows}

    def __copy__(self) -> "ModelInputs":
        other = object.__new__(ModelInputs)
        vars(other).update(vars(self))
        return other

    def _chunks(self, rows: np.ndarray) -> list[np.ndarray]:
        size = min(CHUNK_ROWS, max(1, 4 * PART_SAMPLES // self.originals.shape[1:].numel()))
        return [rows[first : first + size] for first in range(0, len(rows), size)]

    def values(self, network: Network, rows: np.ndarray) -> Iterator[Tensor]:
        """The network's feature values, a chunk of the rows at a time."""
        return (network.values(self.originals[chunk]) for chunk in self._chunks(rows))

    def decide(self, network: Network, rows: np.ndarray) -> Decisions:
        return Decisions.joined(map(network.decide, self.values(network, rows)))

    def _check_crop(self, samples: int) -> None:
        """A shorter segment has its bins at other frequencies."""
        segment = max((part.nperseg for part in self.extractor.modules() if isinstance(part, Welch)), default=0)
        if samples < segment:
            raise GlasswaveError(
                f"A cropped copy has {samples} samples, and a Welch segment of these features needs {segment}. "
                "Raise augment.crop, or shorten the segment."
            )

    def _copied(self, rows: np.ndarray, seed: list[int]) -> Tensor:
        """A copy of each of these windows, as an input."""
        x, parts = self.windows.x, []
        count = 1 if isinstance(x, np.ndarray) else math.ceil(len(rows) * math.prod(x.shape[1:]) / PART_SAMPLES)
        for number, some in enumerate(np.array_split(rows, min(count, len(rows)))):
            signal = self.originals[some].numpy() if self.raw else x[some]
            signal = self.augmentation.copy(signal, seed + [number] * (count > 1))
            self._check_crop(signal.shape[2])
            parts.append(signal if self.raw else feature_values(self.extractor, signal, self.feature_device))
        if parts[0].shape[1:] != self.originals.shape[1:]:
            raise GlasswaveError("These features depend on the window's length. Set augment.crop=1.")
        return torch.from_numpy(np.concatenate(parts))

    def _round(self, members: np.ndarray, seed: list[int]) -> Tensor:
        if self.cache is None:
            return self._copied(members, seed)
        signal = self.windows.signal_digest, self.windows.layout, members.tolist()
        settings = self.feature_device.type, self.options, self.augmentation, seed
        name = entry_name(code_digest(*FEATURE_CODE, "training/augmentation.py"), signal, settings)
        if (values := self.cache.read(name)) is None:
            values = self._copied(members, seed).numpy()
            with suppress(OSError):
                self.cache.write(name, values)
        return torch.from_numpy(values)

    def _copies(self, label: int, number: int, sources: np.ndarray) -> Tensor:
        seed = [self.seed, label, number]
        if len(self.originals) > self.most:
            return self._copied(sources, seed)
        # Few enough to be made once for all folds.
        members = np.flatnonzero(self.windows.labels == label)
        if (label, number) not in self._rounds:
            self._rounds[label, number] = self._round(members, seed)
        return self._rounds[label, number][np.searchsorted(members, sources)]

    def samples(self, rows: np.ndarray, *, balanced: bool, copies: bool) -> Samples:
        """The given windows first and then, if asked for, the copies of those windows and of no others; on the CPU.

        Of too many windows it takes a sample, in which every class keeps its weight.
        """
        labels, given = self.windows.labels, rows
        if len(rows) > self.most:
            rows = rows[even_sample(labels[rows], self.group_numbers[rows], self.most, self.seed)]
        plan = list(self.augmentation.plan(labels, rows, self.seed)) if copies else []
        sources = np.concatenate([rows, *(part for _, _, part in plan)])
        check_size(len(sources) * self.originals.shape[1:].numel(), "Lower augment.copies or trainer.max_windows.")
        x = torch.cat([self.originals[rows], *(self._copies(*step) for step in plan)]) if plan else self.originals[rows]
        y, group = (torch.from_numpy(a[sources]) for a in (labels, self.group_numbers))
        weight, factors = class_weights(y, balanced), []
        if len(rows) < len(given) and not balanced and not (plan and self.augmentation.balance):
            factors.append((np.bincount(labels[given]) / np.bincount(labels[rows]).clip(1))[labels[sources]])
        if self.windows.weights is not None:
            factors.append(self.windows.weights[sources])
        for factor in factors:
            weight = weight * torch.from_numpy(factor / factor.mean()).float()
            weight /= weight.mean()
        return Samples(x, y, weight, group)
