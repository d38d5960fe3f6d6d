"""The whole feature module, an extractor followed by fitted stages, and how to build it from the config."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import torch
from hydra.utils import get_object
from pydantic import Field
from torch import Tensor, nn

from glasswave.config import Section, construct
from glasswave.errors import GlasswaveError, GlasswaveWarning, listing
from glasswave.features.base import Column, Extractor, Layout, Stage
from glasswave.features.batching import extract as extract
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import Context
from glasswave.features.restriction import Restricted, is_usable
from glasswave.features.stages.pca import PCA
from glasswave.features.stages.selection import Choice, Selector, columns_named
from glasswave.options import Count, NonNegative, Positive, checked
from glasswave.tensors.precision import FullPrecision, in_float32

# The keys of a `features` config section that add a stage, and the rule that `true` stands for in each.
DEFAULT_STAGE_RULES = {"pca": "kaiser", "select": "reduct"}
# The keys that rule measures out in every feature set, and their defaults.
RESTRICTIONS = {"usable_hz": "auto", "exclude": None, "max_hz": None}
# Below this, the clinical sets have no range in which to seek a rhythm.
MaxHz = Annotated[float, Field(ge=5, allow_inf_nan=False)]


class Features(FullPrecision):
    """Maps `(batch, channels, samples)` in µV to named features in physical units.

    With a `context`, which lies between the extractor and the stages, windows alone are not enough, and are refused.
    """

    def __init__(self, extractor: Extractor, stages: list[Stage], context: Context | None = None) -> None:
        super().__init__()
        self.extractor = extractor
        self.context = context
        self.refusal = needs_recordings(context.options) if context else ""
        self.stages = nn.Sequential(*extractor.stages(), *stages)

    def forward(self, x: Tensor) -> Tensor:
        if self.refusal != "":
            raise GlasswaveError(self.refusal)
        return self.stages(self.extractor(x))

    def extracted_columns(self) -> list[Column]:
        """Describe the input of the stages: the extractor's output, in its context if there is one."""
        columns = self.extractor.columns()
        return self.context.columns(columns) if self.context else columns

    @torch.no_grad()
    def fit(self, extracted: Tensor, labels: Tensor) -> None:
        """Fit the stages in turn. `extracted` holds the training windows' `extracted_columns`."""
        columns = self.extracted_columns()
        for stage in self._stages():
            extracted = extracted.to(labels.device)
            stage.fit(extracted, labels, columns)
            extracted = stage(extracted)
            columns = stage.columns(columns)

    def columns(self) -> list[Column]:
        """Describe the output features, in order."""
        columns = self.extracted_columns()
        for stage in self._stages():
            columns = stage.columns(columns)
        return columns

    @in_float32()
    def narrowed(self, read: Tensor | None) -> nn.Module:
        """Return a module for inference that need only compute the columns with the indices `read`. None is all."""
        if read is None or self.context or self._stages():
            return self
        all_columns = torch.arange(len(self.columns()), device=read.device)
        return self.extractor.narrowed(torch.isin(all_columns, read))

    def extracted_read(self, read: Tensor | None) -> Tensor | None:
        """Return which `extracted_columns` the output columns with the indices `read` come from. None is all."""
        for stage in reversed(self._stages()):
            if not isinstance(stage, Selector):
                return None
            read = stage.chosen if read is None else stage.chosen[read]
        return None if read is None else read.flatten()

    def _stages(self) -> list[Stage]:
        return [stage for stage in self.stages if isinstance(stage, Stage)]


def needs_recordings(options: ContextOptions) -> str:
    """Return the message for a user who gives windows alone to a model with context."""
    return (
        f"This model was trained with {options.overrides()}, so it needs each window's recording and time, not windows "
        "alone. Give it whole recordings, through predict or the continuous export."
    )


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
    extractor = _restricted_extractor(section, layout)
    options = ContextOptions.from_section(section.get("context"))
    if not options.wanted:
        return Features(extractor, stages)
    log = torch.tensor([column.log for column in extractor.columns()])
    return Features(extractor, stages, Context(options, log, layout.window_samples / layout.sfreq))


def _restricted_extractor(section: Mapping[str, Any], layout: Layout) -> Extractor:
    """Build the section's extractor, without the columns that `max_hz`, `exclude` and `usable_hz` rule out."""
    max_hz = checked("features.max_hz", section.get("max_hz"), MaxHz | None)
    if max_hz and max_hz >= layout.sfreq / 2:
        max_hz = None
    usable_hz = _usable_band(section)
    extractor = _whole_extractor(section, layout, max_hz)
    texts = checked("features.exclude", section.get("exclude"), list[str] | str | None)
    if not (max_hz or usable_hz or texts):
        return extractor

    columns = extractor.columns()
    ruled_out = _excluded([texts] if isinstance(texts, str) else texts or [], columns, section, layout)
    for index, column in enumerate(columns):
        low, high = column.band_hz or (0, 0)
        is_too_high = max_hz and (low >= max_hz or high > max_hz * (1 + 1e-6))
        if is_too_high or (usable_hz and not is_usable(column, usable_hz)):
            ruled_out.add(index)
    kept = [index for index in range(len(columns)) if index not in ruled_out]
    if not kept:
        given = [f"features.{key}={section[key]}" for key in RESTRICTIONS if section.get(key) not in (None, "auto")]
        raise GlasswaveError(f"No measure is left with {' and '.join(given)}.")
    return Restricted(extractor, layout, kept, max_hz) if max_hz or ruled_out else extractor


def _usable_band(section: Mapping[str, Any]) -> tuple[float, float] | None:
    """Return the section's usable band. `auto` rules nothing out until `Recipe.resolve` replaces it."""
    annotation = Literal["auto"] | bool | tuple[NonNegative, Positive] | None
    band = checked("features.usable_hz", section.get("usable_hz"), annotation)
    if not isinstance(band, tuple):
        return None
    if band[0] >= band[1]:
        raise GlasswaveError("features.usable_hz must be [low, high] in Hz, low first.")
    return band


def _whole_extractor(section: Mapping[str, Any], layout: Layout, max_hz: float | None) -> Extractor:
    """Build the section's feature set itself. One that has no bands to cut off need not take `max_hz`."""
    options = {key: value for key, value in extractor_options(section).items() if key not in RESTRICTIONS}
    if "max_hz" in inspect.signature(get_object(section["_target_"])).parameters:
        options["max_hz"] = max_hz
    return construct("features", options, layout=layout)


def _excluded(texts: list[str], columns: list[Column], section: Mapping[str, Any], layout: Layout) -> set[int]:
    """Return the indices of the columns whose names hold any of the texts.

    Each text must match a column, if only one that `max_hz` has already taken away.
    """
    matches = {text: columns_named(text, columns) for text in texts}
    if absent := [text for text, indices in matches.items() if not indices]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GlasswaveWarning)
            unlimited = _whole_extractor(section, layout, None).columns()
        if absent := [repr(text) for text in absent if not columns_named(text, unlimited)]:
            raise GlasswaveError(f"features.exclude: no name holds {listing(absent)}. One is {columns[0].name!r}.")
    return {index for indices in matches.values() for index in indices}


def with_defaults(section: Section) -> Section:
    """Return a `features` section with every option spelt out, as a user's own YAML file may lack some.

    What is stored must be complete, since a missing option is the mark of an earlier release.
    """
    parameters = inspect.signature(get_object(section["_target_"])).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty} | RESTRICTIONS
    return section | {key: value for key, value in defaults.items() if key not in section}


def _stage_option(section: Mapping[str, Any], key: str) -> Any:
    """Return a stage's option, with the default rule in place of `true`, which would otherwise count as 1."""
    value = section.get(key)
    return DEFAULT_STAGE_RULES[key] if value is True else value


def extractor_options(section: Mapping[str, Any]) -> dict[str, Any]:
    """Return a `features` config section without the stages and the context: all that decides the extractor."""
    return {key: value for key, value in section.items() if key not in (*DEFAULT_STAGE_RULES, "context")}
