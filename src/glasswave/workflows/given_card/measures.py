"""Finding a card's measures among a run's features, or saying why one is not there."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

from glasswave.config import Section, packaged
from glasswave.errors import GlasswaveError, GlasswaveWarning, listing
from glasswave.features.base import Column, Layout
from glasswave.features.chain import build_features
from glasswave.features.context.names import missing_context, without_context
from glasswave.features.context.options import ContextOptions
from glasswave.features.names import columns_called, comparable, nearest_name
from glasswave.runs.card_file.nodes import shown
from glasswave.runs.card_file.reader import FileLine
from glasswave.runs.card_file.settings import feature_settings

# A window and a rate at which every feature set has all its measures.
LONG_WINDOW_S = 30
HIGH_RATE_HZ = 256
# The end of a name, which says where the measure is taken.
_PLACE = re.compile(r" (on|over|between) (?!.* (on|over|between) ).*")


def _columns(features: Section, layout: Layout) -> list[Column]:
    with warnings.catch_warnings():
        # The run tells of these when it builds its own features.
        warnings.simplefilter("ignore", GlasswaveWarning)
        return build_features(features, layout).extracted_columns()


def find_measures(lines: Sequence[FileLine], features: Section, layout: Layout) -> list[Column]:
    """Return the feature that each line reads. A measure that is unknown, or on the card twice, is an error."""
    columns = _columns(features, layout)
    found: list[Column] = []
    for line in lines:
        matches = columns_called(line.measure, columns)
        if len(matches) != 1:
            reason = "could be several measures" if matches else _why_absent(line.measure, columns, features, layout)
            nearest = nearest_name(line.measure, columns)
            raise line.place.error(f"{shown(line.measure)} {reason}. The nearest valid measure is {shown(nearest)}.")
        if matches[0] in found:
            earlier = lines[found.index(matches[0])].place.line
            raise line.place.error(
                f"{shown(matches[0].name)} is on the card already, in line {earlier}. Put all its cuts into one line."
            )
        found.append(matches[0])
    return found


def _why_not_in_context(typed: str, features: Section) -> str | None:
    """Return which `context` key a typed measure needs, or None if it needs none that the run lacks."""
    missing = missing_context(typed, ContextOptions.from_section(features.get("context")))
    if not missing:
        return None
    return f"is read against other windows, so it needs {missing}. Set that, or give `context` in the card's settings"


def _why_absent(typed: str, columns: Sequence[Column], features: Section, layout: Layout) -> str:
    """Return why no feature has this name, by trying under which other settings one would."""

    def exists(section: Section, other_layout: Layout) -> bool:
        try:
            return bool(columns_called(typed, _columns(section, other_layout)))
        except GlasswaveError:
            return False

    if reason := _why_not_in_context(typed, features):
        return reason

    defaults = packaged("features", features["name"])
    if "context" in features:
        defaults = defaults | {"context": features["context"]}
    changed = [key for key in feature_settings(features) if key != "name" and key in defaults]
    if changed and exists(defaults, layout):
        causes = [key for key in changed if exists(features | {key: defaults[key]}, layout)] or changed
        return f"is ruled out by {listing(f'features.{key}' for key in causes)}"

    window_s = layout.window_samples / layout.sfreq
    if exists(defaults, replace(layout, window_samples=round(LONG_WINDOW_S * layout.sfreq))):
        return f"does not fit windows of {window_s:.3g} s (data.window_s)"
    if exists(defaults, replace(layout, sfreq=HIGH_RATE_HZ, window_samples=round(window_s * HIGH_RATE_HZ))):
        return f"does not fit the sampling rate of {layout.sfreq:g} Hz"

    typed = without_context(typed)
    quantities = {comparable(_PLACE.sub("", column.name)) for column in columns}
    if _PLACE.search(typed) and comparable(_PLACE.sub("", typed)) in quantities:
        return f"does not fit the channels of these data, which are {listing(layout.channels, 24)}"
    return f"is no measure of features={features['name']} on these data"
