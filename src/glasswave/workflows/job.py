"""A training job's config, parsed and checked once."""

from dataclasses import dataclass, replace
from typing import Any

from glasswave.config import packaged
from glasswave.data.loading import DataOptions
from glasswave.errors import warn
from glasswave.evaluation.splits import Protocol
from glasswave.options import NonNegative, call_checked, checked
from glasswave.parallel.options import Parallel
from glasswave.report.settings import ReportedSettings
from glasswave.runs.folder import flattened
from glasswave.training.recipe import Recipe
from glasswave.workflows.events import EventOptions
from glasswave.workflows.given_card.request import CardRequest, requested_card


@dataclass(frozen=True)
class Job:
    """Everything that `glasswave train` is asked to do.

    Attributes:
        data: The source of the windows, and their preprocessing.
        recipe: The features, the model, and how they are fitted.
        protocol: How the windows are split into folds.
        events: The threshold and the smoothing.
        parallel: The workers.
        overwrite: Whether an earlier run in the folder is replaced.
        audit: Whether the recording set-up is audited.
        cache_limit_gb: The size of the feature cache, or None for no cache.
        as_written: The config itself. It is only copied, into `run.json` and TensorBoard.
        card: The file of `model.card`, if there is one.
    """

    data: DataOptions
    recipe: Recipe
    protocol: Protocol
    events: EventOptions
    parallel: Parallel
    overwrite: bool
    audit: bool
    cache_limit_gb: float | None
    as_written: dict[str, Any]
    card: CardRequest | None = None

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Job":
        """Check every section of a config, and return them as objects."""
        config, card = requested_card(config)
        recipe = Recipe.from_config(config)
        protocol = call_checked(Protocol, "protocol", config["protocol"])
        events = call_checked(EventOptions, "events", config["events"])
        limit_gb = checked("cache_limit_gb", config["cache_limit_gb"], NonNegative)
        data = DataOptions.from_config(config)
        return cls(
            data=replace(data, preprocessing=card.preprocessing(data.preprocessing)) if card else data,
            recipe=_with_validation(recipe) if events.wanted else recipe,
            protocol=protocol,
            events=events,
            parallel=call_checked(Parallel, "parallel", config["parallel"]),
            overwrite=checked("overwrite", config["overwrite"], bool),
            audit=checked("audit", config["audit"], bool),
            cache_limit_gb=limit_gb if checked("cache", config["cache"], bool) else None,
            as_written=card.identified(config) if card else config,
            card=card,
        )

    def reported(self) -> ReportedSettings:
        """Return the settings that the report and TensorBoard show."""
        features = self.recipe.features
        return ReportedSettings(
            step_s=getattr(self.data.source, "step_s", None),
            pca=features.get("pca"),
            selects_features=bool(features.get("select")),
            learnable=bool(features.get("learnable")),
            augmentation=self.recipe.augmentation,
            balanced=self.recipe.trainer.balanced,
            hyperparameters=flattened(self.as_written),
        )


def _with_validation(recipe: Recipe) -> Recipe:
    """Return the recipe with a validation split, on which a threshold can be chosen."""
    if recipe.trainer.validation_share:
        return recipe
    share = packaged("trainer", "default")["validation_share"]
    warn(f"A threshold is chosen on validation data, so trainer.validation_share is {share} in this run, not 0.")
    return replace(recipe, trainer=replace(recipe.trainer, validation_share=share))
