"""Rough-set attribute selection, in front of any model."""

import torch
from torch import Tensor, nn

from glasswave.features.base import Column, Stage
from glasswave.features.discernibility.cuts import find_cuts, rank_attributes
from glasswave.features.discernibility.reducts import johnson_reduct


class Selector(Stage):
    """Keeps the `best` single attributes or, with none given, a reduct of the discretised table."""

    def __init__(self, best: int | None) -> None:
        super().__init__()
        self.best = best
        self.chosen = nn.Buffer(torch.empty(0, dtype=torch.long))

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        if self.best is None:
            chosen = johnson_reduct(find_cuts(values, labels).discretise(values), labels)
            if len(chosen):
                self.assign(chosen=chosen.sort().values)
                return
        self.assign(chosen=rank_attributes(values, labels).feature[: self.best or 1])

    def forward(self, values: Tensor) -> Tensor:
        return values.index_select(1, self.chosen)

    def columns(self, inputs: list[Column]) -> list[Column]:
        return [inputs[index] for index in self.chosen.tolist()]
