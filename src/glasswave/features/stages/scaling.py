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
        """Fit the mean and the spread to the training `values` `(windows, features)`, which `columns` describe."""
        self.assign(log=torch.tensor([column.log for column in columns], device=values.device))
        chunk_rows = max(1, CHUNK_VALUES // len(columns))
        # Results are allocated beforehand. Allocated in the loop, they would lie between its freed temporaries, and
        # keep that memory from being returned.
        chunks = torch.empty_like(values).split(chunk_rows)
        chunk_sums = values.new_empty(len(chunks), len(columns), dtype=torch.float64)

        for raw, chunk, chunk_sum in zip(values.split(chunk_rows), chunks, chunk_sums, strict=True):
            chunk.copy_(self._log_where(raw, self.log))
            chunk_sum.copy_(chunk.double().sum(0))
        mean = chunk_sums.sum(0) / len(values)

        for chunk, chunk_sum in zip(chunks, chunk_sums, strict=True):
            chunk_sum.copy_((chunk - mean).square_().sum(0))
        std = (chunk_sums.sum(0) / len(values)).sqrt()

        # Dividing a constant column by its rounding noise would make a feature out of nothing.
        varies = std > 1e-6 * mean.abs()
        spread = torch.where(varies, std, mean.abs().clamp_min(1))
        self.assign(mean=mean.float(), spread=spread.float())

    def _log_where(self, values: Tensor, log: Tensor) -> Tensor:
        """Take the logarithm of the columns where `log` is true."""
        return torch.where(log, values.clamp_min(self.floor).log10(), values)

    def forward(self, values: Tensor) -> Tensor:
        return (self._log_where(values, self.log) - self.mean) / self.spread

    def pick(self, values: Tensor, features: Tensor) -> Tensor:
        """Return the standard scores of only the columns `features`, which saves time where a model reads few."""
        u = self._log_where(values.index_select(1, features), self.log[features])
        return (u - self.mean[features]) / self.spread[features]

    def scale_name(self, feature: int) -> str:
        """Return a feature's scale as `rules.json` names it."""
        return "log10" if self.log[feature] else "linear"

    def position(self, feature: int, z: float) -> float:
        """Return the value, in the feature's own unit, that has the standard score `z`."""
        u = z * float(self.spread[feature]) + float(self.mean[feature])
        if not self.log[feature]:
            return u
        # The limits keep the power within the range of a float.
        return 10 ** min(max(u, -300), 300)

    def distance(self, feature: int, z: float) -> float:
        """Convert a distance in standard scores to the feature's own unit, or to decades if it is logarithmic."""
        return z * float(self.spread[feature])
