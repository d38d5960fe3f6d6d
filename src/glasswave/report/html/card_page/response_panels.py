"""The trace under an excerpt that shows what a line reads of an evoked response or a flicker."""

import numpy as np

from glasswave.features.base import hertz
from glasswave.features.extractors.clinical_plus.evoked import EVOKED_AMPLITUDE, band_passed, is_less_average
from glasswave.features.extractors.clinical_plus.flicker import FLICKER_FOLLOWING
from glasswave.models.head import Description
from glasswave.report.html.card_page.marks import shortened
from glasswave.report.html.card_page.strips import Panel
from glasswave.report.plots.trace import band_limited

# Blends of channels that are this much weaker than the strongest are rounding errors.
MIN_SINGULAR_SHARE = 1e-3


def response_panel(column: Description, x: np.ndarray, sfreq: float) -> Panel | None:
    """Return the signal that an evoked amplitude or flicker following reads. None for any other measure.

    Args:
        column: The line's feature.
        x: `(examples, channels, samples)`, the feature's own channels in its order.
        sfreq: The sampling rate in Hz.
    """
    if column["measure"] == EVOKED_AMPLITUDE:
        return _evoked_panel(column, x, sfreq)
    if column["measure"] == FLICKER_FOLLOWING:
        blends = np.array([_following_blend(window, column["band_hz"], sfreq) for window in x])
        label = "best blend" if x.shape[1] > 1 else shortened(column["channels"][0], 10)
        return Panel(blends[:, None], [f"{label}\nat {sum(column['band_hz']) / 2:g} Hz"])
    return None


def _evoked_panel(column: Description, x: np.ndarray, sfreq: float) -> Panel:
    """Return the band-passed signal whose mean in the shaded span is the line's value."""
    first = shortened(column["channels"][0], 10)
    if is_less_average(column["measure"], column["name"]):
        signals = x[:, 0] - x.mean(1)
        label = f"{first}\n− average"
    else:
        signals = x.mean(1)
        label = first if x.shape[1] == 1 else "mean"
    filtered = band_passed(signals, sfreq, column["band_hz"])
    return Panel(filtered[:, None], [f"{label}\n{hertz(column['band_hz'])}"])


def _following_blend(window: np.ndarray, band_hz: list[float], sfreq: float) -> np.ndarray:
    """Return the band's part of the blend of `(channels, samples)` that best follows the band's middle frequency.

    The blend is scaled to its size on the channel where it is largest, so that it is in µV.
    """
    differences = np.diff(window)
    differences -= differences.mean(1, keepdims=True)
    phase = np.pi * sum(band_hz) * np.arange(differences.shape[1]) / sfreq
    waves = np.column_stack([np.sin(phase), np.cos(phase)])
    # Least squares gives the blends that come nearest to the two waves. The best of their mixtures is kept.
    filters = np.linalg.lstsq(differences.T, waves, rcond=MIN_SINGULAR_SHARE)[0]  # (channels, 2)
    weights = filters @ np.linalg.svd(differences.T @ filters, full_matrices=False)[2][0]
    blend = weights @ differences
    if not blend.any():
        return np.zeros(window.shape[1])
    pattern = differences @ blend / (blend @ blend)  # (channels,)
    return band_limited(weights @ window * pattern[np.abs(pattern).argmax()], band_hz, sfreq)
