"""The scale on which models see features, and the way back to physical units."""

import torch
from torch import Tensor, nn

from glasswave.features.base import Column
from glasswave.tensors.resizable import Resizable

LOG_FLOOR = 1e-12
# A whole table in float64 would be the peak of a fit's memory.
CHUNK_VALUES = 2**19


class Scaler(Resizable):
    """Standard scores, of the logarithm where a column asks for it.

        u = log10(max(x, 10⁻¹²)) for logarithmic columns, and x for the others
        z = (u − mean) / spread

    Maps `(batch, features)` to the same shape.

    Attributes:
        log: `(features,)`, which columns are logarithmic.
        mean: `(features,)`, the mean of u on the training fold.
        spread: `(features,)`, its standard deviation, or `max(|mean|, 1)` for a constant column.

    Source:
        The usual standardisation; the logarithms are the project's own choice.
    """

    def __init__(self) -> None:
        super().__init__()
        self.floor = LOG_FLOOR
        self.log = nn.Buffer(torch.empty(0, dtype=torch.bool))
        self.mean = nn.Buffer(torch.empty(0))
        self.spread = nn.Buffer(torch.empty(0))

    def fit(self, values: Tensor, columns: list[Column]) -> None:
        self.assign(log=torch.tensor([column.log for column in columns], device=values.device))
        rows = max(1, CHUNK_VALUES // len(columns))
        # Made beforehand: what the loop kept would lie between its freed scratch, and hold that memory too.
        parts = torch.empty_like(values).split(rows)
        sums = values.new_empty(len(parts), len(columns), dtype=torch.float64)
        for raw, part, total in zip(values.split(rows), parts, sums, strict=True):
            total.copy_(part.copy_(self._compress(raw, self.log)).double().sum(0))
        mean = sums.sum(0) / len(values)
        for part, total in zip(parts, sums, strict=True):
            total.copy_((part - mean).square_().sum(0))
        spread = (sums.sum(0) / len(values)).sqrt()
        # Dividing a constant column by its rounding noise would make a feature out of nothing.
        varies = spread > 1e-6 * mean.abs()
        self.assign(mean=mean.float(), spread=torch.where(varies, spread, mean.abs().clamp_min(1)).float())

    def _compress(self, values: Tensor, log: Tensor) -> Tensor:
        return torch.where(log, values.clamp_min(self.floor).log10(), values)

    def forward(self, values: Tensor) -> Tensor:
        return (self._compress(values, self.log) - self.mean) / self.spread

    def pick(self, values: Tensor, features: Tensor) -> Tensor:
        """The standard scores of these columns only, which saves time where a model reads few of many."""
        compressed = self._compress(values.index_select(1, features), self.log[features])
        return (compressed - self.mean[features]) / self.spread[features]

    def scale_name(self, feature: int) -> str:
        return "log10" if self.log[feature] else "linear"

    def position(self, feature: int, z: float) -> float:
        """The feature value that has the standard score `z`."""
        u = z * float(self.spread[feature]) + float(self.mean[feature])
        return 10 ** min(max(u, -300), 300) if self.log[feature] else u

    def distance(self, feature: int, z: float) -> float:
        """A distance in standard scores as physical units, or as decades for a logarithmic column."""
        return z * float(self.spread[feature])
