"""Finding the features that `model.require` names."""

import difflib

from glasswave.errors import GlasswaveError, listing
from glasswave.features.base import Column


def _as_typed(name: str) -> str:
    """Return a name in the form in which a keyboard gives it: a hyphen for a dash, and case ignored."""
    return " ".join(name.replace("–", "-").casefold().split())


def _feature_named(text: str, names: list[str]) -> int:
    """Return the index of the one name that equals the text, or else of the one that holds it."""
    if text in names:
        return names.index(text)
    typed = _as_typed(text)
    typed_names = [_as_typed(name) for name in names]
    equal = [index for index, name in enumerate(typed_names) if name == typed]
    matches = equal or [index for index, name in enumerate(typed_names) if typed in name]
    if len(matches) == 1:
        return matches[0]
    if matches:
        found = listing(repr(names[index]) for index in matches)
        raise GlasswaveError(f"model.require: {text!r} fits {len(matches)} measures, so give a whole name: {found}.")
    nearest = names[typed_names.index(difflib.get_close_matches(typed, typed_names, n=1, cutoff=0)[0])]
    raise GlasswaveError(
        f"model.require: this run has no measure {text!r}. The nearest is {nearest!r}. A measure is also missing if it "
        "lies outside the usable band, or if features.exclude, features.max_hz or features.select rules it out."
    )


def required_features(texts: list[str], columns: list[Column], max_lines: int) -> list[int]:
    """Return the indices of the columns that the texts name, in their order and each once."""
    names = [column.name for column in columns] if texts else []
    features = list(dict.fromkeys(_feature_named(text, names) for text in texts))
    if len(features) > max_lines:
        raise GlasswaveError(f"model.require names {len(features)} measures, but model.max_lines is {max_lines}.")
    return features
