"""Ruling measures out: by name, above a frequency, and outside the band that the recordings hold."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from glasswave.features.base import Column, Extractor, Layout, Stage, TwoBands
from glasswave.features.transforms.ceiling import Ceiling


def is_usable(column: Column, usable_hz: tuple[float, float]) -> bool:
    """Return whether enough of the column's band lies in the usable one. A ratio needs both of its bands.

    A band must reach above the lower edge. The upper edge must lie past its first third, on a logarithmic axis, so a
    measure of the whole spectrum always stays.
    """
    if column.band_hz is None:
        return True
    lowest_hz, highest_hz = usable_hz
    bands = column.band_hz.bands if isinstance(column.band_hz, TwoBands) else [column.band_hz]
    return all(high > lowest_hz and math.cbrt(low * low * high) < highest_hz for low, high in bands)


class Restricted(Extractor):
    """Some of a feature set's columns, measured on windows that hold nothing above `max_hz`.

    Args:
        inner: The feature set. It has been built for `max_hz`, so that its names say where their bands end.
        layout: The windows' channels, rate and length.
        kept: The indices of the columns to keep. Learning the filters does not change them.
        max_hz: The highest frequency that a measure may depend on. None is no limit.
    """

    def __init__(self, inner: Extractor, layout: Layout, kept: Sequence[int], max_hz: float | None) -> None:
        super().__init__()
        self.inner = inner
        self.kept = nn.Buffer(torch.tensor(kept))
        self.max_hz = max_hz
        self.ceiling = Ceiling(layout.sfreq, layout.window_samples, max_hz) if max_hz else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        return self.inner(self.ceiling(x)).index_select(1, self.kept)

    def columns(self) -> list[Column]:
        columns = self.inner.columns()
        return [columns[index] for index in self.kept.tolist()]

    def stages(self) -> list[Stage]:
        return self.inner.stages()

    def needs_whole_windows(self) -> bool:
        return self.max_hz is not None or self.inner.needs_whole_windows()

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return self.inner.filter_inputs(self.ceiling(x))

    def narrowed(self, wanted: Tensor) -> nn.Module:
        inner_columns = torch.arange(len(self.inner.columns()), device=wanted.device)
        kept = self.kept.to(wanted.device)
        narrowed = self.inner.narrowed(torch.isin(inner_columns, kept[wanted]))
        return nn.Sequential(self.ceiling, narrowed, _Picked(kept))


class _Picked(nn.Module):
    """Keeps the columns with these indices."""

    def __init__(self, kept: Tensor) -> None:
        super().__init__()
        self.kept = nn.Buffer(kept)

    def forward(self, values: Tensor) -> Tensor:
        return values.index_select(1, self.kept)
