"""Finding the features that `model.require` names."""

from glasswave.errors import GlasswaveError, listing
from glasswave.features.base import Column
from glasswave.features.names import columns_called, comparable, nearest_name


def _feature_named(text: str, columns: list[Column]) -> int:
    """Return the index of the one column that has this name, or else of the one whose name holds the text."""
    matches = columns_called(text, columns)
    matches = matches or [column for column in columns if comparable(text) in comparable(column.name)]
    if len(matches) == 1:
        return columns.index(matches[0])
    if matches:
        found = listing(repr(column.name) for column in matches)
        raise GlasswaveError(f"model.require: {text!r} fits {len(matches)} measures, so give a whole name: {found}.")
    raise GlasswaveError(
        f"model.require: this run has no measure {text!r}. The nearest is {nearest_name(text, columns)!r}. "
        "features.exclude, max_hz and select rule measures out, and so does the usable band unless "
        "features.usable_hz=null."
    )


def required_features(texts: list[str], columns: list[Column], max_lines: int) -> list[int]:
    """Return the indices of the columns that the texts name, in their order and each once."""
    features = list(dict.fromkeys(_feature_named(text, columns) for text in texts))
    if len(features) > max_lines:
        raise GlasswaveError(f"model.require names {len(features)} measures, but model.max_lines is {max_lines}.")
    return features
