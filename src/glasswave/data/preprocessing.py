"""Resampling, filtering and re-referencing, the same in training and in prediction.

The filters are zero-phase FIR filters. A sample then depends on a fixed margin around it and on nothing else, so a
recording gives the same result whether it is processed whole or in pieces.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from types import ModuleType
from typing import Literal

import numpy as np
import torch

from glasswave.errors import GlasswaveError
from glasswave.io.channel_names import locate
from glasswave.options import Positive

RESAMPLING_ZERO_CROSSINGS = 32
RESAMPLING_ROLLOFF = 0.95
NOTCH_WIDTH_HZ = 2.0
MIN_HIGH_PASS_HZ = 0.01


def _torchaudio() -> ModuleType:
    try:
        import torchaudio.functional
    except (OSError, ImportError) as error:
        raise GlasswaveError(
            f"Resampling and filtering need torchaudio, which does not load ({error}). It must come from the same "
            "index as torch: pip install --force-reinstall torch torchaudio"
        ) from None
    return torchaudio.functional


@cache
def _kernel(rate: float, low: float | None, high: float | None, notches: tuple[float, ...]) -> np.ndarray:
    from scipy.signal import fftconvolve, firwin

    def low_pass(cutoff: float, transition: float) -> np.ndarray:
        taps = math.ceil(3.3 * rate / transition) | 1
        return firwin(taps, cutoff, fs=rate) if 0 < cutoff < rate / 2 else _impulse(taps) * (cutoff > 0)

    kernels = []
    if low:
        transition = min(max(low / 4, 2), low)
        slow = low_pass(low - transition / 2, transition)
        kernels.append(_impulse(len(slow)) - slow)
    if high:
        transition = min(max(high / 4, 2), rate / 2 - high)
        kernels.append(low_pass(high + transition / 2, transition))
    for hz in notches:
        band = low_pass(hz + NOTCH_WIDTH_HZ / 2, 1.0) - low_pass(hz - NOTCH_WIDTH_HZ / 2, 1.0)
        kernels.append(_impulse(len(band)) - band)
    kernel = np.ones(1)
    for part in kernels:
        kernel = fftconvolve(kernel, part)
    return kernel


def _impulse(taps: int) -> np.ndarray:
    return (np.arange(taps) == taps // 2).astype(float)


@dataclass(frozen=True)
class Preprocessing:
    """`inputs` are the channels that are read, before re-referencing; `settled` fills them in."""

    resample: Positive | None = None
    bandpass: tuple[Positive | None, Positive | None] | None = None
    notch: Positive | list[Positive] | None = None
    reference: Literal["average"] | str | list[str] | None = None
    inputs: Sequence[str] = field(default=())

    def settled(self, channels: Sequence[str], sfreq: float) -> "Preprocessing":
        """These settings for data with the given channels and rate, which they must suit."""
        settled, nyquist = replace(self, inputs=list(channels)), self.rate(sfreq) / 2
        low, high = self.bandpass or (None, None)
        if max(low or 0, high or 0, *self._notches(), 0) >= nyquist:
            raise GlasswaveError(f"preprocess.bandpass and notch must stay below {nyquist:g} Hz, half the rate.")
        if low and not MIN_HIGH_PASS_HZ <= low < (high or math.inf):
            raise GlasswaveError(f"preprocess.bandpass must be [low, high] with {MIN_HIGH_PASS_HZ} ≤ low < high.")
        if self.reference and len(channels) < 2:
            raise GlasswaveError("preprocess.reference needs at least two channels.")
        settled.output_channels()
        return settled

    def rate(self, sfreq: float) -> float:
        return self.resample or sfreq

    def ratio(self, sfreq: float) -> tuple[int, int]:
        """`(up, down)` as small whole numbers: torchaudio takes no 173.61 Hz."""
        ratio = Fraction(self.rate(sfreq) / sfreq).limit_denominator(1000)
        if not Fraction(1, 500) <= ratio <= 50:
            raise GlasswaveError(f"Cannot resample from {sfreq:g} Hz to {self.rate(sfreq):g} Hz. Check both rates.")
        return ratio.as_integer_ratio()

    def _notches(self) -> tuple[float, ...]:
        return tuple(self.notch) if isinstance(self.notch, list) else (self.notch,) if self.notch else ()

    def _filter(self, sfreq: float) -> np.ndarray | None:
        low, high = self.bandpass or (None, None)
        return _kernel(self.rate(sfreq), low, high, self._notches()) if low or high or self.notch else None

    def _references(self) -> list[int]:
        if self.reference == "average":
            return list(range(len(self.inputs)))
        names = [self.reference] if isinstance(self.reference, str) else self.reference or []
        return locate(names, self.inputs, "preprocess.reference")

    def kept(self) -> list[int]:
        """A single reference electrode is zero afterwards, and is dropped."""
        references = self._references()
        return [index for index in range(len(self.inputs)) if references != [index]]

    def output_channels(self) -> tuple[str, ...]:
        return tuple(self.inputs[index] for index in self.kept())

    def margin(self, sfreq: float) -> int:
        """Input samples that `apply` needs on each side; a multiple of `down`, so that samples stay aligned."""
        (up, down), kernel = self.ratio(sfreq), self._filter(sfreq)
        reach = 0.0 if kernel is None else len(kernel) // 2 * down / up
        if up != down:
            reach += RESAMPLING_ZERO_CROSSINGS / RESAMPLING_ROLLOFF * max(1, down / up) + 1
        return math.ceil(reach / down) * down

    def apply(self, padded: np.ndarray, sfreq: float) -> np.ndarray:
        """Process `(..., channels, samples)` with a margin on both sides, into float32 without the margins."""
        (up, down), kernel = self.ratio(sfreq), self._filter(sfreq)
        if references := self._references():
            padded = (padded - padded[..., references, :].mean(-2, keepdims=True))[..., self.kept(), :]
        x = torch.from_numpy(padded)
        if up != down:
            x = _torchaudio().resample(
                x.double(), down, up, RESAMPLING_ZERO_CROSSINGS, RESAMPLING_ROLLOFF, "sinc_interp_kaiser"
            )
        if kernel is not None:
            x = _torchaudio().fftconvolve(x.double(), torch.from_numpy(kernel).view([1] * (x.dim() - 1) + [-1]), "same")
        margin = self.margin(sfreq) * up // down
        return x[..., margin : x.shape[-1] - margin].float().numpy()

    def apply_to_segments(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        """Process `(segments, channels, samples)`, each segment on its own."""
        margin, (up, down) = self.margin(sfreq), self.ratio(sfreq)
        parts = np.array_split(x, math.ceil(len(x) / 64))
        padded = (np.pad(part, [(0, 0), (0, 0), (margin, margin)], "reflect") for part in parts)
        return np.concatenate([self.apply(part, sfreq) for part in padded])[..., : x.shape[2] * up // down]
