"""What can make a recording unlike the training data, and the mark that each cause leaves on its profile."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from glasswave.evaluation.drift.profile import BANDS_HZ, COMMON, LEVEL, MIDDLE, N_COLUMNS, SHAPE

Kind = Literal["gain", "reference", "low-pass", "high-pass", "mains", "high band"]

# Above this, recordings differ too much for a warning, unless the model reads those frequencies.
TOP_HZ = 45

_LOW_HZ, _HIGH_HZ = BANDS_HZ.T


@dataclass(frozen=True)
class Cause:
    """One way in which a recording can differ.

    Attributes:
        kind: What it is.
        band_hz: The frequencies that it changes.
        signature: `(columns,)`, how a profile changes when the cause changes by 1 dB where it shows most.
    """

    kind: Kind
    band_hz: tuple[float, float]
    signature: np.ndarray

    @cached_property
    def columns(self) -> np.ndarray:
        """The columns in which the cause shows clearly, the clearest first. Low rates and short windows lack some."""
        clear = np.flatnonzero(self.signature > 0.3)
        return clear[np.argsort(-self.signature[clear], kind="stable")]


def _from_levels(kind: Kind, band_hz: tuple[float, float], levels: np.ndarray) -> Cause:
    """Return the cause that changes the bands by `levels`."""
    signature = np.zeros(N_COLUMNS)
    signature[LEVEL] = levels[MIDDLE].mean()
    signature[SHAPE] = levels - signature[LEVEL]
    return Cause(kind, band_hz, signature)


def _low_pass(cutoff_hz: float) -> Cause:
    """Return a low-pass filter, whose loss grows evenly from the cut-off to the band that ends at `TOP_HZ`."""
    centres = BANDS_HZ.mean(1)
    inside = _HIGH_HZ <= TOP_HZ
    loss = np.where(inside & (centres > cutoff_hz), centres - cutoff_hz, 0)
    return _from_levels("low-pass", (cutoff_hz, math.inf), loss / loss.max())


def _high_pass(cutoff_hz: float) -> Cause:
    """Return a high-pass filter, whose loss is greatest in the lowest band."""
    loss = np.where(cutoff_hz >= _HIGH_HZ, 1 / _LOW_HZ, 0)
    return _from_levels("high-pass", (0, cutoff_hz), loss)


def _one_band(kind: Kind, low_hz: float) -> Cause:
    """Return a cause that changes only the band that starts at `low_hz`."""
    band = int(np.flatnonzero(low_hz == _LOW_HZ)[0])
    return _from_levels(kind, (low_hz, _HIGH_HZ[band]), np.eye(len(BANDS_HZ))[band])


CAUSES = [
    _from_levels("gain", (0, math.inf), np.ones(len(BANDS_HZ))),
    Cause("reference", (0, math.inf), np.eye(N_COLUMNS)[COMMON]),
    *(_low_pass(hz) for hz in (20, 25, 30, 35, 40)),
    *(_high_pass(hz) for hz in (2, 4)),
    *(_one_band("mains", hz) for hz in (49, 59)),
    *(_one_band("high band", hz) for hz in (65, 80)),
]
