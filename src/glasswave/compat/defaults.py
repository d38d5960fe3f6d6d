"""The former default model and feature sets, for a user who names none but sets options that only those have."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from glasswave.config import DEFAULT_MODEL, default_features, packaged

FORMER_DEFAULT_MODEL = "rule_net"
# A model whose default feature set changes gets an entry here, which keeps the former set's options working.
FORMER_FEATURES = {"rule_neuron": "dwt_stats", "sradial": "welch"}
# What the columns of those sets are called, and none of today's default sets.
_FORMER_COLUMNS = {"dwt_stats": r"\b(max|min|mean) of\b", "welch": r"\bpower at\b"}


def implied_model(keys: Iterable[str]) -> str:
    """Return the former default model if one of the `keys` belongs to it alone, and else today's."""
    todays_keys = packaged("model", DEFAULT_MODEL)["model"].keys()
    former_keys = packaged("model", FORMER_DEFAULT_MODEL)["model"].keys()
    only_former = {f"model.{key}" for key in former_keys - todays_keys}
    return FORMER_DEFAULT_MODEL if only_former & set(keys) else DEFAULT_MODEL


def selection_keys(text: str) -> list[str]:
    """Return a stand-in key for each former set whose columns are named in `text`, such as a `features.select`."""
    return [f"features.select.{name}" for name, pattern in _FORMER_COLUMNS.items() if re.search(pattern, text)]


def implied_features(model: str, keys: Iterable[str]) -> str:
    """Return the model's former feature set if one of the `keys` belongs to that alone, and else today's."""
    todays = default_features(model)
    former = FORMER_FEATURES.get(model, todays)
    only_former = packaged("features", former).keys() - packaged("features", todays).keys()
    telling = {f"features.{key}" for key in (*only_former, f"select.{former}")}
    # The former sets take shorter crops than today's.
    telling.add("augment.crop")
    return former if telling & set(keys) else todays


def implied_choices(model: str | None, features: str | None, options: Mapping[str, Any]) -> tuple[str, str]:
    """Return the model and the feature set of an estimator, where either may have been left out."""
    model = implied_model(options) if model is None else model
    keys = [*options, *selection_keys(str(options.get("features.select")))]
    return model, features or implied_features(model, keys)
