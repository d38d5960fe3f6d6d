"""The search's preference for features that are easy to read, and unlikely to look good by luck."""

from glasswave.features.base import Column

PLAIN_MEASURES = {
    "power",
    "relative power",
    "ratio",
    "std",
    "line length",
    "peak frequency",
    "median frequency",
    "median amplitude",
    "mean amplitude",
    "left minus right",
    "flicker following",
    "evoked amplitude",
}
OTHER_MEASURE_PREFERENCE = 0.9
# Among many channels, and still more pairs, some look good by luck, and other subjects would not repeat that.
ONE_CHANNEL_PREFERENCE = 0.7
PAIR_PREFERENCES = {"left minus right": 0.8, "asymmetry": 0.55, "correlation": 0.5}


def plainness(column: Column) -> float:
    """Return the factor on the gain of a line that reads this feature: 1 for a plain measure of a region, else less."""
    if column.measure in PAIR_PREFERENCES:
        channel_preference = PAIR_PREFERENCES[column.measure]
    elif len(column.channels) == 1:
        channel_preference = ONE_CHANNEL_PREFERENCE
    else:
        channel_preference = 1.0
    measure_preference = 1.0 if column.measure in PLAIN_MEASURES else OTHER_MEASURE_PREFERENCE
    return channel_preference * measure_preference
