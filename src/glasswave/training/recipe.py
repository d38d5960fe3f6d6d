"""Everything that decides how a model is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from glasswave.config import Section
from glasswave.data.windows import WindowSet
from glasswave.features.chain import extractor_options, with_defaults
from glasswave.features.context.options import ContextOptions
from glasswave.models.network import Network
from glasswave.options import call_checked, checked
from glasswave.system.cache import feature_cache
from glasswave.training.augmentation import Augmentation
from glasswave.training.feature_store import Storage
from glasswave.training.inputs import ModelInputs
from glasswave.training.settings import TrainerSettings
from glasswave.training.usable_band import with_usable_band


@dataclass(frozen=True)
class Recipe:
    """The features, the model and how they are fitted. The first two stay config sections, as runs store them.

    `notes` tell the user what `resolve` has left out.
    """

    features: Section
    model: Section
    trainer: TrainerSettings
    augmentation: Augmentation
    seed: int
    notes: tuple[str, ...] = ()

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Recipe":
        features = with_defaults(config["features"])
        context = ContextOptions.from_section(config.get("context"))
        if context.wanted:
            # The context is part of a model's features, and is stored with them.
            features["context"] = context.as_section()
        return cls(
            features,
            config["model"],
            call_checked(TrainerSettings, "trainer", config["trainer"]),
            call_checked(Augmentation, "augment", config["augment"]),
            checked("seed", config["seed"], Annotated[int, Field(ge=0, lt=2**32)]),
        )

    def resolve(self, windows: WindowSet) -> "Recipe":
        """Return this recipe with numbers in place of `features.usable_hz=auto`. Call it once, before any fit."""
        features, notes = with_usable_band(self.features, windows)
        return replace(self, features=features, notes=self.notes + notes)

    def network(self, windows: WindowSet) -> Network:
        """Return a new, unfitted network for these windows, on the training device."""
        network = Network(self.features, self.model, windows.layout, len(windows.classes))
        return network.to(self.trainer.device()).eval()

    def on(self, turn: int) -> "Recipe":
        """Return this recipe for the device whose `turn` it is."""
        return replace(self, trainer=self.trainer.on(turn))

    def inputs(self, windows: WindowSet, *, cache: bool = False, storage: Storage | None = None) -> ModelInputs:
        """Extract the windows' features once, for all fits.

        Without a `storage` they stay in memory, and `cache` says whether they are cached too.
        """
        extractor = self.network(windows).features.extractor.cpu()
        settings = self.trainer
        return ModelInputs(
            windows,
            extractor,
            extractor_options(self.features),
            self.augmentation,
            self.seed,
            settings.max_windows,
            settings.all_devices(),
            storage or Storage(feature_cache() if cache else None),
        )
