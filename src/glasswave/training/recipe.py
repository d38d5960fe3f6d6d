"""Everything that decides how a model is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from glasswave.config import Section
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.recordings.grids import with_grids
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, warn
from glasswave.features.chain import extractor_options, with_defaults
from glasswave.features.context.options import ContextOptions
from glasswave.models.head import Head
from glasswave.models.network import Network
from glasswave.options import call_checked, checked
from glasswave.system.cache import feature_cache
from glasswave.training.augmentation import Augmentation
from glasswave.training.feature_source import FeatureSource
from glasswave.training.feature_store import Storage
from glasswave.training.history import check_classes_have_history, with_history
from glasswave.training.inputs import Fits, InContext, ModelInputs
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

    @property
    def has_context(self) -> bool:
        return ContextOptions.from_section(self.features.get("context")).wanted

    def check_context(self, windows: WindowSet) -> None:
        """Refuse what cannot be trained with context."""
        if not self.has_context:
            return
        if self.augmentation.copies or self.augmentation.balance:
            raise GlasswaveError(
                "A noisy copy of a window would stand out from its recording, and so cannot be read in its context. "
                "Set augment.copies=0 and augment.balance=false; trainer.balanced evens out the classes too."
            )
        if any(True for _ in self.network(windows).features.extractor.parameters()):
            raise GlasswaveError(
                "Context is computed once, from whole recordings, so its filters cannot be learned. "
                "Set features.learnable=false, or train without context."
            )

    def source(self, windows: WindowSet, storage: Storage) -> FeatureSource:
        """Return what computes the windows' features, before any fitted stage."""
        features = self.network(windows).features.cpu()
        options = extractor_options(self.features)
        return FeatureSource(
            windows, features.extractor, features.context, options, self.trainer.all_devices(), storage
        )

    def inputs(
        self,
        windows: WindowSet,
        *,
        cache: bool = False,
        storage: Storage | None = None,
        in_context: InContext | None = None,
        fits: Fits | None = None,
    ) -> ModelInputs:
        """Extract the windows' features once, for all fits.

        Args:
            windows: The labelled windows.
            cache: Without a `storage` the features stay in memory, and this says whether they are cached too.
            storage: Where the features are kept.
            in_context: The values, if the caller has put them in context itself.
            fits: The fits that are to come. With these, the result may be a sample: see `ModelInputs.is_sample`.
        """
        storage = storage or Storage(feature_cache() if cache else None)
        self.check_context(windows)
        if self.has_context and in_context is None:
            windows = with_grids(windows, Streaming(storage.workers, storage.cache))
        source = self.source(windows, storage)

        trainable = np.ones(len(windows.labels), bool)
        if in_context is not None:
            trainable = in_context.has_history
            check_classes_have_history(windows, np.arange(len(trainable)), trainable, "")
        elif source.context:
            trainable = with_history(source.context, windows)
        if not trainable.all():
            warn(
                f"{np.count_nonzero(~trainable)} of {len(trainable)} windows have too little of their recording before "
                "them for this context. They are not trained on, but get answers like all others."
            )
        if fits and not _reads_few_features(self.network(windows)):
            fits = None
        given = None if in_context is None else in_context.values
        return ModelInputs(source, self.augmentation, self.seed, self.trainer.max_windows, trainable, given, fits)


def _reads_few_features(network: Network) -> bool:
    """Return whether a network, once it is fitted, will name the few extracted features that it reads."""
    return not len(network.features.stages) and type(network.head).features_read is not Head.features_read
