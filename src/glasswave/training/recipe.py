"""Everything that decides how a model is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from glasswave.config import Section
from glasswave.data.windows import WindowSet
from glasswave.features.chain import extractor_options
from glasswave.models.network import Network
from glasswave.options import call_checked, checked
from glasswave.training.augmentation import Augmentation
from glasswave.training.inputs import ModelInputs
from glasswave.training.settings import TrainerSettings


@dataclass(frozen=True)
class Recipe:
    features: Section
    model: Section
    trainer: TrainerSettings
    augmentation: Augmentation
    seed: int

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Recipe":
        return cls(
            config["features"],
            config["model"],
            call_checked(TrainerSettings, "trainer", config["trainer"]),
            call_checked(Augmentation, "augment", config["augment"]),
            checked("seed", config["seed"], Annotated[int, Field(ge=0, lt=2**32)]),
        )

    def network(self, windows: WindowSet) -> Network:
        network = Network(self.features, self.model, windows.layout, len(windows.classes))
        return network.to(self.trainer.device()).eval()

    def inputs(self, windows: WindowSet, *, cache: bool) -> ModelInputs:
        extractor = self.network(windows).features.extractor
        key = extractor_options(self.features) if cache else None
        return ModelInputs(windows, extractor, self.augmentation, self.seed, self.trainer.device(), key)
