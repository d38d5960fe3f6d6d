"""The overrides that remove a nuisance. Each list can be added to the run's own, whatever it preprocesses already."""

from collections.abc import Iterable

import numpy as np

from glasswave.data.preprocessing import Preprocessing


def _list_override(key: str, frequencies: Iterable[float | None]) -> str:
    """Return an override such as `preprocess.bandpass=[0.5,null]`."""
    items = ",".join(f"{hz:g}" if hz else "null" for hz in frequencies)
    return f"preprocess.{key}=[{items}]"


def notches(preprocessing: Preprocessing) -> set[float]:
    """Return the frequencies that the preprocessing notches already."""
    return set(np.ravel(preprocessing.notch or []).tolist())


def notch(preprocessing: Preprocessing, frequencies: Iterable[float]) -> list[str]:
    """Return the override that adds notch filters at the frequencies."""
    return [_list_override("notch", sorted({*notches(preprocessing), *frequencies}))]


def resample(preprocessing: Preprocessing, rate: int) -> list[str]:
    """Return the overrides that remove high frequencies by resampling to `rate`.

    A low-pass filter would only scale the band down, which a logarithmic feature does not notice.
    """
    options = [f"preprocess.resample={rate}"]
    # Filters beyond half the new rate would be refused.
    nyquist = rate / 2
    kept_notches = {hz for hz in notches(preprocessing) if hz < nyquist}
    if kept_notches != notches(preprocessing):
        options.append(_list_override("notch", sorted(kept_notches)))
    low, high = preprocessing.bandpass or (None, None)
    if high and high >= nyquist:
        options.append(_list_override("bandpass", [low, None]))
    return options


def high_pass(preprocessing: Preprocessing, edge_hz: float) -> list[str]:
    """Return the override for a high-pass filter at `edge_hz`, or none if that lies outside the band in use."""
    low, high = preprocessing.bandpass or (None, None)
    if (low or 0) < edge_hz < (high or np.inf):
        return [_list_override("bandpass", [edge_hz, high])]
    return []
