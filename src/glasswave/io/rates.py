"""Sampling rates that differ only by how a file rounds them."""

import math
from collections.abc import Iterable
from dataclasses import replace

from glasswave.io.recording import Contents

# What float32, or an interval with seven digits, does to a rate. It moves no sample by more than 20 ms in a day.
STORAGE_TOLERANCE = 2e-7
# What an interval in whole microseconds does to a usual rate. The resampler leaves rates this close as they are.
SAME_RATE_TOLERANCE = 4e-4


def nominal_rate(rate: float) -> float:
    """Return the rate that was meant, such as 173.61 for float32's 173.61000061. Any other rate stays as it is."""
    rounded = round(rate, 2)
    return rounded if math.isclose(rounded, rate, rel_tol=STORAGE_TOLERANCE) else rate


def with_nominal_rates(contents: Contents) -> Contents:
    """Return the contents with each channel at its nominal rate, and each gap at the same sample as before."""
    channels = [replace(channel, sfreq=nominal_rate(channel.sfreq)) for channel in contents.channels]
    if channels == contents.channels:
        return contents
    stored = max(channel.sfreq for channel in contents.channels)
    factor = stored / nominal_rate(stored)
    breaks = [(before * factor, onset * factor) for before, onset in contents.breaks]
    return replace(contents, channels=channels, breaks=breaks)


def distinct_rates(rates: Iterable[float]) -> list[float]:
    """Return the rates in rising order. Of rates that differ only by rounding, only the roundest is kept."""
    groups: list[list[float]] = []
    for rate in sorted(set(rates)):
        if groups and math.isclose(rate, groups[-1][0], rel_tol=SAME_RATE_TOLERANCE):
            groups[-1].append(rate)
        else:
            groups.append([rate])
    return [min(group, key=lambda rate: len(str(float(rate)))) for group in groups]
