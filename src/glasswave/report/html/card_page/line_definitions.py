"""The definitions of a card's lines, with the steps that they share listed once."""

from typing import NamedTuple

from glasswave.data.windows import WindowSet
from glasswave.features.base import Column, Passband, TwoBands
from glasswave.features.chain import Features
from glasswave.features.definitions.base import Definition, Step
from glasswave.features.definitions.context import define_in_context
from glasswave.features.restriction import Restricted
from glasswave.report.html.card_page.signal_steps import signal_steps
from glasswave.report.html.spectra import LineBands
from glasswave.report.kinds.card.sheet import Sheet


class LineDefinitions(NamedTuple):
    """How a card is measured.

    Attributes:
        lines: Each line's definition, or None for a measure of a user's own extractor.
        steps: The preprocessing, and then each step that any line builds on.
        bands: The frequencies of each line that reads some in particular.
    """

    lines: list[Definition | None]
    steps: list[Step]
    bands: list[LineBands]


def line_definitions(sheet: Sheet, features: Features, windows: WindowSet) -> LineDefinitions:
    """Define the lines of a card, given the fitted `features` and the training `windows`."""
    columns = features.columns()
    extractor = features.extractor.inner if isinstance(features.extractor, Restricted) else features.extractor
    is_own_extractor = not type(extractor).__module__.startswith("glasswave.")
    result = LineDefinitions([], signal_steps(windows), [])
    for number, line in enumerate(sheet.lines, 1):
        column = columns[line.feature]
        # A user's extractor may compute something else under the name of a known measure.
        definition = None if is_own_extractor else define_in_context(column, features)
        result.lines.append(definition)
        for step in definition.steps if definition else ():
            if step not in result.steps:
                result.steps.append(step)
        if bands := _bands_read(column):
            result.bands.append((number, bands))
    return result


def _bands_read(column: Column) -> list[tuple[float, float]]:
    """Return the frequency ranges that a feature reads: two for a ratio, and maybe several for a learned wavelet."""
    if isinstance(column.band_hz, TwoBands):
        return column.band_hz.bands
    if isinstance(column.band_hz, Passband):
        return column.band_hz.pieces
    return [column.band_hz] if column.band_hz else []
