"""Samples as tensors: what a head learns from."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.features.base import Column
from glasswave.models.holdout import hold_out


class Samples(NamedTuple):
    """Rows of inputs `x` with their class `y`, class weight (1 on average) and group."""

    x: Tensor
    y: Tensor
    weight: Tensor
    group: Tensor

    def take(self, rows: Tensor) -> "Samples":
        return Samples(*(part.index_select(0, rows.to(part.device)) for part in self))

    def to(self, device: torch.device) -> "Samples":
        return Samples(*(part.to(device) for part in self))

    def with_inputs(self, x: Tensor) -> "Samples":
        return Samples(x, self.y, self.weight, self.group)


@dataclass(frozen=True)
class FeatureTable:
    """The training fold's feature values in physical units. All chance comes from `rng`, whatever the device."""

    samples: Samples
    columns: list[Column]
    rng: np.random.Generator

    def index(self, rows: np.ndarray) -> Tensor:
        """Return row numbers as a tensor on the samples' device."""
        return torch.from_numpy(rows).to(self.samples.y.device)

    def as_tensor(self, values: np.ndarray) -> Tensor:
        """Return values, such as draws from `rng`, as a float32 tensor on the samples' device."""
        return torch.from_numpy(values).to(self.samples.y.device, torch.float32)

    def sample(self, max_rows: int) -> Tensor:
        """Return up to `max_rows` rows in order, drawn from every class by its share, and at least one of each."""
        labels = self.samples.y.cpu().numpy()
        members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        drawn = [self.rng.permutation(rows)[: max(1, len(rows) * max_rows // len(labels))] for rows in members]
        return self.index(np.sort(np.concatenate(drawn)))

    def thinned(self, max_rows: int) -> "FeatureTable":
        """Return the table with a `sample` of its rows, if it has more than `max_rows`."""
        if len(self.samples.y) <= max_rows:
            return self
        return replace(self, samples=self.samples.take(self.sample(max_rows)))

    def split(self, share: float) -> tuple[Tensor, Tensor]:
        """Return rows to fit on and rows to validate on.

        They share no group, unless the classes have too few for that.
        """
        labels = self.samples.y.cpu().numpy()
        groups = self.samples.group.cpu().numpy()
        all_rows = np.arange(len(labels))
        split = hold_out(labels, [groups, all_rows], share, int(self.rng.integers(2**31)))
        fit, held_out = split or (all_rows, all_rows)
        return self.index(fit), self.index(held_out)


def class_weights(labels: Tensor, balanced: bool) -> Tensor:
    """Return a weight for each sample that is 1 on average. If `balanced`, every class has the same total."""
    weight = 1 / torch.bincount(labels)[labels].float() if balanced else torch.ones_like(labels, dtype=torch.float32)
    return weight / weight.mean()
