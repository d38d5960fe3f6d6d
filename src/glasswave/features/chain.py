"""An extractor and the fitted stages behind it."""

from collections.abc import Mapping
from typing import Any, Literal

import torch
from torch import Tensor, nn

from glasswave.config import construct
from glasswave.features.base import Column, Extractor, Layout, Stage
from glasswave.features.batching import extract as extract
from glasswave.features.stages.pca import PCA
from glasswave.features.stages.selection import Choice, Selector
from glasswave.options import Count, checked
from glasswave.tensors.precision import FullPrecision, in_float32

STAGE_RULES = {"pca": "kaiser", "select": "reduct"}
STAGE_KEYS = tuple(STAGE_RULES)


class Features(FullPrecision):
    """Maps `(batch, channels, samples)` in µV to named features in physical units."""

    def __init__(self, extractor: Extractor, stages: list[Stage]) -> None:
        super().__init__()
        self.extractor = extractor
        self.stages = nn.Sequential(*extractor.stages(), *stages)

    def forward(self, x: Tensor) -> Tensor:
        return self.stages(self.extractor(x))

    @torch.no_grad()
    def fit(self, extracted: Tensor, labels: Tensor) -> None:
        columns = self.extractor.columns()
        for stage in self._stages():
            extracted = extracted.to(labels.device)
            stage.fit(extracted, labels, columns)
            extracted, columns = stage(extracted), stage.columns(columns)

    def columns(self) -> list[Column]:
        columns = self.extractor.columns()
        for stage in self._stages():
            columns = stage.columns(columns)
        return columns

    @in_float32()
    def narrowed(self, read: Tensor | None) -> nn.Module:
        """A module that gets the columns `read` right, or all of them, and may save itself the others."""
        if read is None or self._stages():
            return self
        return self.extractor.narrowed(torch.isin(torch.arange(len(self.columns()), device=read.device), read))

    def _stages(self) -> list[Stage]:
        return [stage for stage in self.stages if isinstance(stage, Stage)]


@in_float32()
def build_features(section: Mapping[str, Any], layout: Layout) -> Features:
    """The feature module that a `features` config section describes, not yet fitted."""
    stages: list[Stage] = []
    # `true` would otherwise count as 1.
    asked = {key: rule if section.get(key) is True else section.get(key) for key, rule in STAGE_RULES.items()}
    if pca := checked("features.pca", asked["pca"], Literal["kaiser", False] | Count | None):
        stages.append(PCA(None if pca == "kaiser" else pca))
    if select := checked("features.select", asked["select"], Choice | Literal[False] | None):
        stages.append(Selector(select))
    return Features(construct("features", extractor_options(section), layout=layout), stages)


def extractor_options(section: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in section.items() if key not in STAGE_KEYS}
