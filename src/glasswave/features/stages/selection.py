"""Rough-set attribute selection, in front of any model."""

from typing import Literal

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError, listing
from glasswave.features.base import Column, Stage
from glasswave.features.discernibility.cuts import find_cuts, rank_attributes
from glasswave.features.discernibility.reducts import johnson_reduct
from glasswave.io.channels.names import holds_padded
from glasswave.options import Count

Choice = Literal["reduct"] | Count | list[str]


def columns_named(text: str, columns: list[Column]) -> list[int]:
    """Return the columns whose names hold the text. A channel may be written with its file's padding, as `T7..`."""
    literal = [index for index, column in enumerate(columns) if text in column.name]
    return literal or [index for index, column in enumerate(columns) if holds_padded(column.name, text)]


def _select_by_name(texts: list[str], columns: list[Column]) -> list[int]:
    """Return the sorted indices of the columns whose names hold any of the texts. Each text must match a column."""
    matches = {text: columns_named(text, columns) for text in texts}
    if absent := [text for text, indices in matches.items() if not indices]:
        raise GlasswaveError(f"features.select: no name holds {listing(absent)}. One is {columns[0].name!r}.")
    return sorted({index for indices in matches.values() for index in indices})


class Selector(Stage):
    """Keeps some of the features, by the pairs of samples that they discern or by name.

        discerned(f, cut) = the number of pairs m, n with y_m ≠ y_n and x_m[f] ≤ cut < x_n[f]
        output            = x[:, chosen]

    Maps `(batch, features)` to `(batch, chosen)`.

    Args:
        choice: `reduct` keeps a minimal set that discerns as many pairs as the whole discretised table does. A number
            keeps that many features, those whose best cut discerns the most. A list keeps those whose names hold one
            of its texts.

    Attributes:
        chosen: The indices of the kept columns, one at least.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks".
    """

    def __init__(self, choice: Choice) -> None:
        super().__init__()
        self.choice = choice
        self.chosen = nn.Buffer(torch.empty(0, dtype=torch.long))

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        if isinstance(self.choice, list):
            chosen = labels.new_tensor(_select_by_name(self.choice, columns))
        elif isinstance(self.choice, int):
            chosen = rank_attributes(values, labels).feature[: self.choice]
        else:
            table = find_cuts(values, labels).discretise(values)
            chosen = johnson_reduct(table, labels).sort().values
        # Where nothing discerns anything the reduct is empty, but a head needs an input.
        self.assign(chosen=chosen if len(chosen) else labels.new_zeros(1))

    def forward(self, values: Tensor) -> Tensor:
        return values.index_select(1, self.chosen)

    def columns(self, inputs: list[Column]) -> list[Column]:
        return [inputs[index] for index in self.chosen.tolist()]
