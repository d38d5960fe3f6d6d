"""The options that an earlier release lacked, each with the value that gives that release's behaviour."""

from collections.abc import Mapping
from typing import Any

from glasswave.config import Section, packaged

# A new key of `conf/features` whose default changes the columns or their values needs a line here.
FORMER_FEATURE_OPTIONS: dict[str, Any] = {
    "wavelet_units": "coefficients",
    "usable_hz": None,
    "flicker_hz": None,
    "evoked_hz": None,
}
FORMER_SHRINKAGE = 0.002


def former_options(stored: Mapping[str, Any]) -> Section:
    """Return the former value of each option that the stored section's feature set has today, and the section lacks."""
    lacking = packaged("features", stored["name"]).keys() - stored.keys()
    return {key: value for key, value in FORMER_FEATURE_OPTIONS.items() if key in lacking}


def upgraded_features(stored: Mapping[str, Any]) -> Section:
    """Return the `features` section of a run or a pickle, with the options that keep its measures as they were."""
    return {**stored, **former_options(stored)}


def has_former_value(key: str, value: Any) -> bool:
    """Return whether a config key, such as `features.usable_hz`, is set to what releases without it did."""
    group, _, option = key.partition(".")
    return group == "features" and option in FORMER_FEATURE_OPTIONS and FORMER_FEATURE_OPTIONS[option] == value


def had_former_default(key: str, earlier: Mapping[str, Any]) -> bool:
    """Return whether a key of a stored config, given with dotted keys, is at a default that has changed since."""
    is_former_card = earlier.get("model.name") == "scorecard" and "model.require" not in earlier
    return is_former_card and key == "model.shrinkage" and earlier[key] == FORMER_SHRINKAGE
