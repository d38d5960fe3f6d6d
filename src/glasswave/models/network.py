"""Features and head together: the model that is trained, stored and exported."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.config import Section, construct
from glasswave.features.base import Column, Layout
from glasswave.features.chain import Features, build_features, extract
from glasswave.models.head import CHUNK_ROWS, Description, Head
from glasswave.tensors.precision import FullPrecision, in_float32, widened

SHOWN_COMPONENTS = 20


class Decisions(NamedTuple):
    """For each window: `probabilities` and `admissible` by class, and the class `predicted`, or −1 for no answer."""

    probabilities: np.ndarray
    admissible: np.ndarray
    predicted: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Decisions"]) -> "Decisions":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Network(FullPrecision):
    """Features and a head as one module, from raw windows to probabilities.

        p = head(stages(extractor(x)))

    Maps x, float32 `(batch, channels, samples)` in µV, to p, `(batch, classes)`.

    Args:
        features: The `features` section of a config.
        model: The `model` section of a config.
        layout: The windows' channels, rate and length.
        n_classes: The number of classes.

    Attributes:
        features: The extractor and its fitted stages.
        head: The classifier on their values.

    Source:
        The project's own.
    """

    @in_float32()
    def __init__(self, features: Section, model: Section, layout: Layout, n_classes: int) -> None:
        super().__init__()
        self.n_channels = len(layout.channels)
        self.n_samples = layout.window_samples
        self.features: Features = build_features(features, layout)
        self.head: Head = construct("model", model, n_classes=n_classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.features(self._checked(x)))

    @torch.jit.export
    def admissible(self, x: Tensor) -> Tensor:
        """Return a `(batch, classes)` mask of the possible classes.

        It has no class where the model abstains, and several where its rules cannot tell them apart.
        """
        if not torch.jit.is_scripting():
            with in_float32():
                return self.head.admissible(self.features(self._checked(x)))
        else:
            return self.head.admissible(self.features(self._checked(x)))

    def _checked(self, x: Tensor) -> Tensor:
        if x.dim() != 3 or x.shape[1] != self.n_channels or x.shape[2] != self.n_samples:
            raise ValueError(f"The model takes (batch, {self.n_channels} channels, {self.n_samples} samples).")
        return widened(x)

    @torch.no_grad()
    @in_float32()
    def values(self, windows: Tensor) -> Tensor:
        """Return the `(batch, features)` values that the head takes, from `(batch, channels, samples)` windows."""
        device = self.head.growing.device
        return extract(self.features, windows, device).to(device)

    @torch.no_grad()
    @in_float32()
    def values_of_extracted(self, extracted: Tensor) -> Tensor:
        """Return the values that the head takes, from the `(batch, columns)` output of the extractor."""
        return self.features.stages(extracted.to(self.head.growing.device))

    @torch.no_grad()
    @in_float32()
    def decide(self, values: Tensor) -> Decisions:
        """Return the decisions on `(batch, features)` values, as `values` gives them."""
        device = self.head.growing.device
        chunks = widened(values).split(CHUNK_ROWS)
        probabilities = torch.cat([self.head(chunk.to(device)) for chunk in chunks])
        if self.head.abstains or self.head.gives_sets:
            admissible = torch.cat([self.head.admissible(chunk.to(device)) for chunk in chunks])
        else:
            admissible = self.head.winner(probabilities)
        predicted = probabilities.argmax(1)
        if self.head.abstains:
            predicted = torch.where(admissible.any(1), predicted, -1)
        return Decisions(*(part.cpu().numpy() for part in (probabilities, admissible, predicted)))

    @torch.no_grad()
    @in_float32()
    def describe(self, classes: list[str]) -> Description:
        """Return the content of `rules.json`."""
        description = self.head.describe()
        # On many channels, the loadings of all components would fill tens of megabytes.
        shown = {
            *features_in(description),
            *np.argsort(description.get("importance", []))[-SHOWN_COMPONENTS:].tolist(),
        }
        features = [_plain(column, index in shown) for index, column in enumerate(self.features.columns())]
        return {"classes": classes, **description, "features": features}

    def size(self) -> dict[str, int]:
        """Return the numbers of rules, conditions and parameters."""
        size = asdict(self.head.size())
        size["parameters"] += sum(parameter.numel() for parameter in self.features.parameters())
        return size


def features_in(part: Any) -> Iterator[int]:
    """Yield the index of every feature that a model's description, or a part of it, refers to."""
    if isinstance(part, dict) and "feature" in part:
        yield part["feature"]
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from features_in(inner)


def _plain(column: Column, with_loadings: bool) -> dict[str, Any]:
    """Return a feature's description as plain data."""
    plain = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(column).items()}
    plain["loadings"] = [
        {
            "name": source.name,
            "channels": list(source.channels),
            "band_hz": list(source.band_hz or ()),
            "weight": weight,
        }
        for source, weight in column.loadings
        if with_loadings
    ]
    return plain
