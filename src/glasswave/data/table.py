"""Cases as tensors: what a head learns from."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.data.splits import hold_out
from glasswave.features.base import Column


class Cases(NamedTuple):
    """Rows of inputs `x` with their class `y`, class weight (1 on average) and group."""

    x: Tensor
    y: Tensor
    weight: Tensor
    group: Tensor

    def take(self, rows: Tensor) -> "Cases":
        return Cases(*(part.index_select(0, rows.to(part.device)) for part in self))

    def to(self, device: torch.device) -> "Cases":
        return Cases(*(part.to(device) for part in self))

    def with_inputs(self, x: Tensor) -> "Cases":
        return Cases(x, self.y, self.weight, self.group)


@dataclass(frozen=True)
class Table:
    """The training fold's feature values in physical units. All chance comes from `rng`, whatever the device."""

    cases: Cases
    columns: list[Column]
    rng: np.random.Generator

    def index(self, rows: np.ndarray) -> Tensor:
        return torch.from_numpy(rows).to(self.cases.y.device)

    def random(self, values: np.ndarray) -> Tensor:
        return torch.from_numpy(values).to(self.cases.y.device, torch.float32)

    def sample(self, most: int) -> Tensor:
        """At most `most` rows in their order, drawn from every class by its share, and at least one of each."""
        labels = self.cases.y.cpu().numpy()
        members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        drawn = [self.rng.permutation(rows)[: max(1, len(rows) * most // len(labels))] for rows in members]
        return self.index(np.sort(np.concatenate(drawn)))

    def thinned(self, most: int) -> "Table":
        return self if len(self.cases.y) <= most else replace(self, cases=self.cases.take(self.sample(most)))

    def split(self, share: float) -> tuple[Tensor, Tensor]:
        """Rows to fit on and rows to judge by. They share no group, unless the classes have too few groups for that."""
        labels, groups = self.cases.y.cpu().numpy(), self.cases.group.cpu().numpy()
        every = np.arange(len(labels))
        split = hold_out(labels, [groups, every], share, int(self.rng.integers(2**31)))
        fit, judge = split or (every, every)
        return self.index(fit), self.index(judge)
