"""The options that say what a card's measures mean: the windows, the preprocessing, the features and the context."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, get_type_hints

from hydra.utils import get_object

from glasswave.config import FIXED_KEYS, Section, packaged
from glasswave.data.cues import Cues
from glasswave.data.preprocessing import Preprocessing
from glasswave.errors import GlasswaveError
from glasswave.features.base import Layout
from glasswave.features.context.options import ContextOptions
from glasswave.options import Positive, checked
from glasswave.runs.card_file.nodes import Value

# The settings that are single values, with their types. The others are named after config sections.
WINDOW_SETTINGS: dict[str, Any] = {"window_s": Positive, "tmin": float, "sfreq": Positive, "channels": list[str]}
# These only choose among the measures, or make measures that a card file cannot name. The context has its own key.
UNRECORDED_FEATURE_KEYS = (*FIXED_KEYS, "select", "pca", "learnable", "context")


def as_stored(value: Any) -> Any:
    """Return a value as JSON gives it back, so that a tuple equals the list of the same items."""
    return json.loads(json.dumps(value))


def preprocessing_settings(preprocessing: Preprocessing) -> Section:
    """Return the steps that are switched on, and the resampler's filter if it matters and is not the default."""
    gentle = {"steep": False} if preprocessing.resample and not preprocessing.steep else {}
    return as_stored(preprocessing.steps() | gentle)


def feature_settings(section: Mapping[str, Any]) -> Section:
    """Return the name of a feature set, and those of its options that are not at their defaults."""
    defaults = packaged("features", section["name"])
    options = as_stored({key: value for key, value in section.items() if key not in UNRECORDED_FEATURE_KEYS})
    changed = {key: value for key, value in options.items() if key not in defaults or value != defaults[key]}
    return {"name": section["name"], **changed}


def context_settings(section: Mapping[str, Any] | None) -> Section:
    """Return those options of a `context` section that have an effect, each in one spelling."""
    options = ContextOptions.from_section(section)
    stored = options.as_section()
    if options.baseline != "past":
        del stored["past_s"]
    return as_stored({key: value for key, value in stored.items() if value})


def settings_of(
    layout: Layout, cues: Cues | None, preprocessing: Preprocessing, features: Mapping[str, Any]
) -> Section:
    """Return the `settings` block of a run's card."""
    context = context_settings(features.get("context"))
    return {
        "window_s": float(f"{layout.window_samples / layout.sfreq:.8g}"),
        **({"tmin": cues.tmin or 0} if cues else {}),
        "sfreq": layout.sfreq,
        "channels": list(layout.channels),
        "preprocess": preprocessing_settings(preprocessing),
        "features": feature_settings(features),
        **({"context": context} if context else {}),
    }


def read_settings(block: Value) -> Section:
    """Check a card's `settings` block, and return it. Every key is optional."""
    settings: Section = {}
    for key, value in block.entries([*WINDOW_SETTINGS, "preprocess", "features", "context"]).items():
        if key == "preprocess":
            types = get_type_hints(Preprocessing, include_extras=True)
            steps = {name: types[name] for name in asdict(Preprocessing()) if name != "inputs"}
            settings[key] = {} if value.is_null() else _options(value, steps)
        elif key == "features" and not value.is_null():
            settings[key] = _features(value)
        elif key == "context" and not value.is_null():
            settings[key] = _context(value)
        elif not value.is_null():
            settings[key] = as_stored(_checked(value, WINDOW_SETTINGS[key]))
    return settings


def _features(block: Value) -> Section:
    """Return the feature set's name and options. Its class comes from the packaged config, never from the file."""
    name = block.entries().get("name")
    if name is None:
        raise block.error("features needs the name of the feature set, such as `name: clinical_plus`.")
    try:
        defaults = packaged("features", name.plain() if isinstance(name.plain(), str) else name.text())
    except GlasswaveError as error:
        raise name.error(str(error)) from None
    parameters = inspect.signature(get_object(defaults["_target_"])).parameters
    types = dict.fromkeys(defaults, Any) | {key: parameter.annotation for key, parameter in parameters.items()}
    recorded = {key: kind for key, kind in types.items() if key not in (*UNRECORDED_FEATURE_KEYS, "layout")}
    return _options(block, {"name": str} | recorded)


def _context(block: Value) -> Section:
    options = _options(block, get_type_hints(ContextOptions, include_extras=True))
    try:
        return context_settings(options)
    except GlasswaveError as error:
        raise block.error(str(error)) from None


def _options(block: Value, types: Mapping[str, Any]) -> Section:
    """Return a section's options as they were typed, once each has passed as its type."""
    options = block.entries(types)
    for key, value in options.items():
        _checked(value, types[key])
    return {key: value.plain() for key, value in options.items()}


def _checked(value: Value, annotation: Any) -> Any:
    plain = value.plain()
    try:
        return checked(value.name, plain, annotation)
    except GlasswaveError as error:
        raise value.error(str(error)) from None
