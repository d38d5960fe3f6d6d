"""Taking over the settings that define a card's measures, and telling where a run departs from them.

An option that is still at its default takes the card's value. One that the user has changed stays, with a warning.
"""

import json
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from glasswave.config import CONF, FIXED_KEYS, Section, choices, default_features, packaged, read_yaml
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet
from glasswave.errors import listing
from glasswave.features.base import Column
from glasswave.runs.card_file.settings import as_stored, feature_settings, preprocessing_settings

# The options of `Preprocessing` that have no config key.
UNKEYED_PREPROCESSING = ("steep", "ceiling_hz")
# These options of the features only take measures away, and change none that is left.
NARROWING_OPTIONS = ("exclude", "usable_hz")
# Rates that differ by less than this share are the same.
RATE_TOLERANCE = 1e-3


def _typed(value: Any) -> str:
    """Return a value as it is typed on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else json.dumps(value)


def adopted(config: Mapping[str, Any], settings: Section) -> tuple[dict[str, Any], list[str]]:
    """Return the config with the card's `settings`, and each option that this changed as `key=value`."""
    result = deepcopy(dict(config))
    changes = []
    features = dict(settings.get("features", {}))
    name = features.pop("name", result["features"]["name"])
    if name != result["features"]["name"] and result["features"]["name"] == default_features(config["model"]["name"]):
        result["features"] = _other_feature_set(result["features"], name)
        changes.append(f"features={name}")

    steps = {key: value for key, value in settings.get("preprocess", {}).items() if key not in UNKEYED_PREPROCESSING}
    feature_defaults = packaged("features", result["features"]["name"])
    if name != result["features"]["name"]:
        features = {key: value for key, value in features.items() if key in feature_defaults}
    config_defaults = read_yaml(CONF / "config.yaml")
    sections = [("preprocess", steps, config_defaults["preprocess"]), ("features", features, feature_defaults)]
    if settings.get("context"):
        # A user's own config may lack the section.
        result["context"] = result.get("context") or {}
        sections.append(("context", settings["context"], config_defaults["context"]))
    if "data" in result:
        data_defaults = _data_defaults(result["data"])
        window = {key: settings[key] for key in ("window_s", "tmin") if settings.get(key) and key in data_defaults}
        sections.insert(0, ("data", window, data_defaults))

    for group, wanted, defaults in sections:
        for key, value in wanted.items():
            present = as_stored(result[group].get(key, defaults.get(key)))
            is_unset = key not in result[group] and key not in defaults
            if is_unset or (present == defaults.get(key) and present != value):
                result[group][key] = value
                changes.append(f"{group}.{key}={_typed(value)}")
    return result, changes


def _other_feature_set(section: Section, name: str) -> Section:
    """Return the feature set `name`, with the options that the user has changed in `section`."""
    defaults = packaged("features", section["name"])
    changed = {key: value for key, value in section.items() if key not in FIXED_KEYS and value != defaults.get(key)}
    return packaged("features", name) | changed


def _data_defaults(section: Section) -> Section:
    sources = (packaged("data", name) for name in choices("data"))
    return next((source for source in sources if source.get("_target_") == section.get("_target_")), {})


def departures(
    settings: Section, windows: WindowSet, preprocessing: Preprocessing, features: Section, read: Sequence[Column]
) -> list[str]:
    """Return, in words, each way in which a run measures otherwise than the card's `settings` say.

    Args:
        settings: The card's settings. What they do not record is not compared.
        windows: The run's windows.
        preprocessing: What was done to them.
        features: The run's `features` section.
        read: The features that the card's lines read.
    """
    found = _window_departures(settings, windows)
    if "preprocess" in settings:
        made_with = dict(settings["preprocess"])
        here = preprocessing_settings(preprocessing)
        # The rate that counts was compared above, however it was reached.
        if "sfreq" in settings:
            made_with.pop("resample", None)
            here.pop("resample", None)
        found += _option_departures("preprocess", made_with, here, {"steep": True})
    if "features" in settings:
        defaults = packaged("features", settings["features"]["name"])
        found += _option_departures("features", settings["features"], feature_settings(features), defaults)
    return found + _channel_departures(settings, windows, preprocessing, read)


def _window_departures(settings: Section, windows: WindowSet) -> list[str]:
    found = []
    window_s = windows.window_samples / windows.sfreq
    if abs(settings.get("window_s", window_s) - window_s) * windows.sfreq >= 1:
        found.append(f"windows of {window_s:.4g} s, not {settings['window_s']:.4g} s (data.window_s)")
    if abs(settings.get("sfreq", windows.sfreq) / windows.sfreq - 1) > RATE_TOLERANCE:
        found.append(f"{windows.sfreq:g} Hz, not {settings['sfreq']:g} Hz (preprocess.resample)")
    if "tmin" in settings and windows.cues and (windows.cues.tmin or 0) != settings["tmin"]:
        found.append(f"windows from {windows.cues.tmin or 0:g} s after the cue, not {settings['tmin']:g} s (data.tmin)")
    return found


def _option_departures(group: str, made_with: Section, here: Section, defaults: Section) -> list[str]:
    found = []
    for key in made_with | here:
        card_value = made_with.get(key, defaults.get(key))
        run_value = here.get(key, defaults.get(key))
        if card_value != run_value and key not in NARROWING_OPTIONS:
            option = group if key == "name" else f"{group}.{key}"
            found.append(f"{option}={_typed(run_value)}, not {_typed(card_value)}")
    return found


def _channel_departures(
    settings: Section, windows: WindowSet, preprocessing: Preprocessing, read: Sequence[Column]
) -> list[str]:
    """Return how the channels differ, if that matters: to an average reference, or to a line over a region."""
    made_with = settings.get("channels", windows.channels)
    added = [name for name in windows.channels if name not in made_with]
    missing = [name for name in made_with if name not in windows.channels]
    reads_region = any(channel not in column.name for column in read for channel in column.channels)
    if not (added or missing) or not (reads_region or preprocessing.reference == "average"):
        return []
    parts = [f"{word} {listing(names)}" for word, names in (("with", added), ("without", missing)) if names]
    return [f"means over other channels, {' and '.join(parts)} (data.channels)"]
