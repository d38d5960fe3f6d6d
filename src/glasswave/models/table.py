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
        return torch.from_numpy(rows).to(self.samples.y.device)

    def random(self, values: np.ndarray) -> Tensor:
        return torch.from_numpy(values).to(self.samples.y.device, torch.float32)

    def sample(self, most: int) -> Tensor:
        """At most `most` rows in their order, drawn from every class by its share, and at least one of each."""
        labels = self.samples.y.cpu().numpy()
        members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        drawn = [self.rng.permutation(rows)[: max(1, len(rows) * most // len(labels))] for rows in members]
        return self.index(np.sort(np.concatenate(drawn)))

    def thinned(self, most: int) -> "FeatureTable":
        return self if len(self.samples.y) <= most else replace(self, samples=self.samples.take(self.sample(most)))

    def split(self, share: float) -> tuple[Tensor, Tensor]:
        """Rows to fit on and rows to validate on. They share no group, unless the classes have too few for that."""
        labels, groups = self.samples.y.cpu().numpy(), self.samples.group.cpu().numpy()
        every = np.arange(len(labels))
        split = hold_out(labels, [groups, every], share, int(self.rng.integers(2**31)))
        fit, held_out = split or (every, every)
        return self.index(fit), self.index(held_out)


def class_weights(labels: Tensor, balanced: bool) -> Tensor:
    weight = 1 / torch.bincount(labels)[labels].float() if balanced else torch.ones_like(labels, dtype=torch.float32)
    return weight / weight.mean()
