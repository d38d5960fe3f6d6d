"""A few of the asymmetries and correlations, from the spectra of only their channels."""

from collections import defaultdict

import torch
from torch import Tensor

from glasswave.features.extractors.clinical.pairs import PairMeasures


class SomePairs:
    """`wanted` has an entry for each column of `pairs`. Among all features, those start at the column `first`."""

    def __init__(self, pairs: PairMeasures, wanted: Tensor, first: int) -> None:
        self.spans, couples = pairs.spans, pairs.mirrored.tolist() + pairs.paired.tolist()
        # The column and its two channels, by band and by whether it is an asymmetry.
        self.wanted: dict[tuple[int, bool], list[list[int]]] = defaultdict(list)
        for column in wanted.nonzero()[:, 0].tolist():
            pair, band = divmod(column, len(self.spans))
            self.wanted[band, pair < len(pairs.mirrored)].append([first + column, *couples[pair]])

    def channels(self) -> set[int]:
        return {channel for found in self.wanted.values() for _, *couple in found for channel in couple}

    def fill(self, values: Tensor, held: list[int], spectra: Tensor, weights: Tensor, power: Tensor) -> None:
        """Write the columns into `values`. The last three are as `PairMeasures` takes them, for the channels `held`."""
        for (band, asymmetry), found in self.wanted.items():
            places = [[column, held.index(a), held.index(b)] for column, a, b in found]
            columns, left, right = torch.tensor(places, device=values.device).T
            ours, theirs = power[:, left, band], power[:, right, band]
            if asymmetry:
                values[:, columns] = (ours / theirs).to(values.dtype)
                continue
            first, stop = self.spans[band]
            part = spectra[:, :, :, first:stop].flatten(3)
            products = (part.index_select(1, left) * part.index_select(1, right)).sum(2)
            covariances = products @ weights[first:stop, band].repeat_interleave(2)
            values[:, columns] = (covariances / (ours.sqrt() * theirs.sqrt())).to(values.dtype)
