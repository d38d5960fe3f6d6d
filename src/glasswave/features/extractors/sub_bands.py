"""Names and frequency ranges of wavelet sub-bands."""

import math

import numpy as np
import pywt

from glasswave.errors import GlasswaveError
from glasswave.features.base import Passband
from glasswave.features.transforms.dwt.learned import LearnedDWT
from glasswave.features.transforms.dwt.transform import DWT

# The default depth puts the top of the approximation near here, between the delta and theta rhythms.
APPROXIMATION_HZ = 4.0
# A name lists no more pieces of a learned sub-band; the nearest are joined.
MAX_PIECES = 3


def dwt_for(
    sfreq: float, samples: int, wavelet: str, level: int | None, mode: str, learnable: bool, grows: bool = True
) -> DWT:
    """A DWT of a fixed depth that suits the rate and the window. If it `grows`, learning may lengthen its filters."""
    deepest = pywt.dwt_max_level(samples, DWT(wavelet).taps)
    if level is None:
        level = max(1, min(deepest, round(math.log2(sfreq / 2 / APPROXIMATION_HZ))))
    if samples <= 2**level:
        raise GlasswaveError(
            f"Windows of {samples} samples are too short for {level} wavelet levels. "
            "Lower features.level or use longer windows."
        )
    return LearnedDWT(wavelet, level, mode, sfreq, samples, grows) if learnable else DWT(wavelet, level, mode)


def sub_bands(sfreq: float, level: int) -> list[tuple[str, tuple[float, float]]]:
    """Name and nominal range in Hz of each output of the DWT, in its order."""
    details = [(f"D{j}", (sfreq / 2 ** (j + 1), sfreq / 2**j)) for j in range(level, 0, -1)]
    return [(f"A{level}", (0.0, sfreq / 2 ** (level + 1))), *details]


def passed_bands(dwt: DWT, sfreq: float, top_hz: float = math.inf) -> list[tuple[str, tuple[float, float]]]:
    """As `sub_bands`, up to `top_hz`; but for learned filters, where each passes over half the power of its peak."""
    nominal = [(name, (low, min(high, top_hz))) for name, (low, high) in sub_bands(sfreq, dwt.level)]
    if not (isinstance(dwt, LearnedDWT) and dwt.rotations[0]):
        return nominal
    hz, _, responses = (part.numpy() for part in dwt.curves())
    kept = hz <= top_hz
    return [(name, _passband(hz[kept], response[kept])) for (name, _), response in zip(nominal, responses, strict=True)]


def _passband(hz: np.ndarray, response: np.ndarray) -> Passband:
    changes = np.flatnonzero(np.diff(response >= response.max() / 2, prepend=False, append=False))
    starts, stops = hz[changes[::2]], hz[changes[1::2] - 1]
    gaps = np.sort(np.argsort(stops[:-1] - starts[1:], kind="stable")[: MAX_PIECES - 1])
    band = Passband((float(starts[0]), float(stops[-1])))
    band.pieces = list(zip(starts[[0, *gaps + 1]].tolist(), stops[[*gaps, -1]].tolist(), strict=True))
    return band
