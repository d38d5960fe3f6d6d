"""The lines and features of a model that can read a nuisance, judged by their channels, bands and measure."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from glasswave.evaluation.audit.finding import Feature
from glasswave.features.base import Column
from glasswave.features.extractors.clinical.extractor import MAINS_CLEARANCE_HZ
from glasswave.features.extractors.clinical_plus.flicker import CLEARANCE_HZ
from glasswave.features.glossary import GLOSSARY
from glasswave.models.network import features_in

# A principal component reads a nuisance if the affected inputs have this share of its squared loadings.
MIN_LOADING_SHARE = 0.01

Affects = Callable[[Feature], bool]


@dataclass(frozen=True)
class AuditedModel:
    """What the audit knows of a run's model.

    Attributes:
        description: The content of rules.json. If it is empty, no feature is named as a suspect.
        columns: The extractor's columns, among which the model of every fold chose.
        settings: The `features` section of the run's config.
    """

    description: Mapping[str, Any] = field(default_factory=dict)
    columns: Sequence[Column] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def max_hz(self) -> float:
        return self.settings.get("max_hz") or math.inf

    @property
    def excluded(self) -> list[str]:
        """The texts of `features.exclude`."""
        texts = self.settings.get("exclude") or []
        return [texts] if isinstance(texts, str) else [str(text) for text in texts]

    def candidates(self, sfreq: float) -> list[Feature]:
        """Return the features that the model could have read."""
        excluded = self.excluded
        kept = [column for column in self.columns if not any(text in column.name for text in excluded)]
        return [self._with_reach(vars(column), sfreq) for column in kept]

    def suspects(self, affects: Affects, sfreq: float) -> dict[str, list[Any]]:
        """Return the names of the model's `features` that a nuisance affects and, for a scorecard, their `lines`.

        Lines are numbered from 1, as on the card.
        """
        names = []
        numbers = []
        for number, index in enumerate(self._features_used(), 1):
            feature = self.description["features"][index]
            if self._reads(feature, affects, sfreq):
                names.append(feature["name"])
                numbers.append(number)
        return {"features": names, "lines": numbers if "card" in self.description else []}

    def _features_used(self) -> list[int]:
        """Return the indices of the features on a card's lines, in the rules, or else of all by their importance."""
        if "card" in self.description:
            return [line["feature"] for line in self.description["card"]["lines"]]
        if "importance" in self.description:
            return np.argsort(self.description["importance"])[::-1].tolist()
        return list(dict.fromkeys(features_in(dict(self.description))))

    def _reads(self, feature: Feature, affects: Affects, sfreq: float) -> bool:
        """Return whether a feature is affected itself or, if it is a component, through its inputs."""
        inputs = feature.get("loadings")
        if not inputs:
            return affects(self._with_reach(feature, sfreq))
        weights = np.square([source["weight"] for source in inputs])
        affected = [affects(self._with_reach(source, sfreq)) for source in inputs]
        return bool(weights[affected].sum() >= MIN_LOADING_SHARE * weights.sum())

    def _with_reach(self, feature: Feature, sfreq: float) -> Feature:
        """Return the feature with its `measure`, and with `reads_hz`, the frequency ranges that it depends on."""
        measure = feature.get("measure") or _measure_in(feature["name"])
        bands = [feature["band_hz"]] if feature["band_hz"] else []
        if measure == "relative power":
            # It is divided by the power in all bands.
            bands += list(self.settings.get("bands", {"all": (0, math.inf)}).values())
        top_hz = min(self.max_hz, sfreq / 2)
        if measure == "flicker following":
            bands += self._harmonic(feature["band_hz"], top_hz)
        reads_hz = [(low, min(high, top_hz)) for low, high in bands if low < top_hz]
        return {**feature, "measure": measure, "reads_hz": reads_hz}

    def _harmonic(self, band_hz: Sequence[float], top_hz: float) -> list[tuple[float, float]]:
        """Return the band around twice a flicker's frequency, if flicker following reads it."""
        low, high = band_hz
        middle = (low + high) / 2
        below_mains = [hz - MAINS_CLEARANCE_HZ for hz in self.settings.get("mains", ())]
        is_read = 2 * middle <= min([top_hz, *below_mains]) - CLEARANCE_HZ
        return [(low + middle, high + middle)] if is_read else []


def _measure_in(name: str) -> str:
    """Return the measure with which a feature's name begins. rules.json gives a component's inputs no other."""
    return max((measure for measure in GLOSSARY if name.startswith(measure)), key=len, default="")


def overlaps(feature: Feature, low_hz: float, high_hz: float) -> bool:
    """Return whether the feature depends on any frequency between the two."""
    return any(low < high_hz and high > low_hz for low, high in feature["reads_hz"])
