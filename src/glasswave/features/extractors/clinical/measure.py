"""The description of a measure, before it is tied to a channel."""

from typing import NamedTuple

from glasswave.features.base import Column

# Keeps ratios finite on a flat channel, in µV².
TINY = 1e-8


class Measure(NamedTuple):
    """A quantity that can be measured on any channel. The fields are those of `Column`."""

    name: str
    measure: str
    band_hz: tuple[float, float] | None
    unit: str
    log: bool
    span_s: tuple[float, float] | None = None

    def column(self, place: str, channels: tuple[str, ...]) -> Column:
        """Return the feature that is this measure on `channels`. `place` ends its name, as in "on C3"."""
        return Column(f"{self.name} {place}", self.measure, channels, self.band_hz, self.unit, self.log, self.span_s)
