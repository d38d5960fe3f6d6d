"""The whole feature module, an extractor followed by fitted stages, and how to build it from the config."""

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

# The keys of a `features` config section that add a stage, and the rule that `true` stands for in each.
DEFAULT_STAGE_RULES = {"pca": "kaiser", "select": "reduct"}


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
        """Fit the stages in turn. `extracted` is the extractor's output on the training windows."""
        columns = self.extractor.columns()
        for stage in self._stages():
            extracted = extracted.to(labels.device)
            stage.fit(extracted, labels, columns)
            extracted = stage(extracted)
            columns = stage.columns(columns)

    def columns(self) -> list[Column]:
        """Describe the output features, in order."""
        columns = self.extractor.columns()
        for stage in self._stages():
            columns = stage.columns(columns)
        return columns

    @in_float32()
    def narrowed(self, read: Tensor | None) -> nn.Module:
        """Return a module for inference that need only compute the columns with the indices `read`. None is all."""
        if read is None or self._stages():
            return self
        all_columns = torch.arange(len(self.columns()), device=read.device)
        return self.extractor.narrowed(torch.isin(all_columns, read))

    def _stages(self) -> list[Stage]:
        return [stage for stage in self.stages if isinstance(stage, Stage)]


@in_float32()
def build_features(section: Mapping[str, Any], layout: Layout) -> Features:
    """Build the feature module that a `features` config section describes, not yet fitted."""
    stages: list[Stage] = []
    pca = checked("features.pca", _stage_option(section, "pca"), Literal["kaiser", False] | Count | None)
    if pca:
        stages.append(PCA(None if pca == "kaiser" else pca))
    select = checked("features.select", _stage_option(section, "select"), Choice | Literal[False] | None)
    if select:
        stages.append(Selector(select))
    extractor = construct("features", extractor_options(section), layout=layout)
    return Features(extractor, stages)


def _stage_option(section: Mapping[str, Any], key: str) -> Any:
    """Return a stage's option, with the default rule in place of `true`, which would otherwise count as 1."""
    value = section.get(key)
    return DEFAULT_STAGE_RULES[key] if value is True else value


def extractor_options(section: Mapping[str, Any]) -> dict[str, Any]:
    """Return a `features` config section without the keys of the stages."""
    return {key: value for key, value in section.items() if key not in DEFAULT_STAGE_RULES}
