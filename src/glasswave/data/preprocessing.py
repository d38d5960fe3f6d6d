"""Resampling, filtering and re-referencing, the same in training and in prediction.

The filters are zero-phase FIR filters. A sample then depends on a fixed margin around it and on nothing else, so a
recording gives the same result whether it is processed whole or in pieces.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import numpy as np
import torch

from glasswave.data.bipolar import Derivation, pairs_in
from glasswave.errors import GlasswaveError, listing
from glasswave.features.transforms import filters
from glasswave.io.channels.names import locate
from glasswave.options import Positive

MIN_HIGH_PASS_HZ = 0.01


@dataclass(frozen=True)
class Preprocessing:
    """`inputs` are the channels that are read, before re-referencing; `resolve` fills them in.

    With the `bipolar` reference they are the pairs, which each recording derives from its own channels as it is read.
    `steep` and `ceiling_hz` are no config keys. The first chooses between two resamplers, and the second is a low-pass
    that is set where the recordings' rates differ.
    """

    resample: Positive | None = None
    bandpass: tuple[Positive | None, Positive | None] | None = None
    notch: Positive | list[Positive] | None = None
    reference: Literal["average", "bipolar"] | str | list[str] | None = None
    inputs: Sequence[str] = field(default=())
    steep: bool = True
    ceiling_hz: Positive | None = None

    @property
    def bipolar(self) -> bool:
        return self.reference == "bipolar"

    def steps(self) -> dict[str, object]:
        """What is done to the signal, by name."""
        return {key: value for key, value in vars(self).items() if value and key not in ("inputs", "steep")}

    def resolve(self, channels: Sequence[str], sfreq: float) -> "Preprocessing":
        """These settings for data with the given channels and rate, which they must suit."""
        if self.bipolar:
            if not (pairs := pairs_in(channels)):
                raise GlasswaveError(
                    f"preprocess.reference=bipolar needs neighbouring 10-20 electrodes, such as F3 and C3, against one "
                    f"reference. There are: {listing(channels, 32)}."
                )
            # Pairs that are asked for by name stay just those, though they might imply others.
            channels = [pair for pair in pairs if pair in channels] if set(channels) <= set(pairs) else pairs
        settled, nyquist = replace(self, inputs=list(channels)), self.rate(sfreq) / 2
        low, high = self.bandpass or (None, None)
        if max(low or 0, high or 0, *self._notches(), 0) >= nyquist:
            raise GlasswaveError(f"preprocess.bandpass and notch must stay below {nyquist:g} Hz, half the rate.")
        if low and not MIN_HIGH_PASS_HZ <= low < (high or math.inf):
            raise GlasswaveError(f"preprocess.bandpass must be [low, high] with {MIN_HIGH_PASS_HZ} ≤ low < high.")
        if self.reference and not self.bipolar and len(channels) < 2:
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

    def kernel(self, sfreq: float) -> np.ndarray | None:
        low, high = self.bandpass or (None, None)
        kernel = filters.design(self.rate(sfreq), low, high, self._notches()) if low or high or self.notch else None
        if not self.ceiling_hz:
            return kernel
        ceiling = filters.ceiling(self.rate(sfreq), self.ceiling_hz)
        return ceiling if kernel is None else np.convolve(kernel, ceiling)

    def references(self) -> list[int]:
        if self.bipolar:
            return []
        if self.reference == "average":
            return list(range(len(self.inputs)))
        names = [self.reference] if isinstance(self.reference, str) else self.reference or []
        return locate(names, self.inputs, "preprocess.reference")

    def kept(self) -> list[int]:
        """A single reference electrode is zero afterwards, and is dropped."""
        references = self.references()
        return [index for index in range(len(self.inputs)) if references != [index]]

    def output_channels(self) -> tuple[str, ...]:
        return tuple(self.inputs[index] for index in self.kept())

    def margin(self, sfreq: float) -> int:
        """Input samples that `apply` needs on each side; a multiple of `down`, so that samples stay aligned."""
        (up, down), kernel = self.ratio(sfreq), self.kernel(sfreq)
        reach = 0.0 if kernel is None else len(kernel) // 2 * down / up
        if up != down:
            reach += filters.resampling_reach(up, down, self.steep)
        return math.ceil(reach / down) * down

    def apply(self, padded: np.ndarray, sfreq: float, quick: bool = False) -> np.ndarray:
        """Process `(..., channels, samples)` with a margin on both sides, into float32 without the margins."""
        (up, down), kernel = self.ratio(sfreq), self.kernel(sfreq)
        if references := self.references():
            padded = (padded - padded[..., references, :].mean(-2, keepdims=True))[..., self.kept(), :]
        if not (margin := self.margin(sfreq) * up // down):
            return padded.astype(np.float32)
        # An amplifier's offset would take up most of float32's digits, so it goes around the filters.
        offset = padded.mean(-1, keepdims=True)
        x = torch.from_numpy((padded - offset).astype(np.float32))
        if up != down:
            x = filters.resample(x, up, down, self.steep, quick)
        if kernel is not None:
            x, offset = filters.convolve(x, kernel), offset * kernel.sum()
        return x[..., margin:-margin].numpy() + offset.astype(np.float32)

    def apply_to_segments(self, x: np.ndarray, sfreq: float, channels: Sequence[str] = ()) -> np.ndarray:
        """Process `(segments, channels, samples)`, each segment on its own. `bipolar` needs the `channels`' names."""
        if self.bipolar:
            x = Derivation.of(self.inputs, channels, "preprocess.reference").apply(x, channels)
        margin, (up, down) = self.margin(sfreq), self.ratio(sfreq)
        parts = np.array_split(x, math.ceil(len(x) / 64))
        padded = (np.pad(part, [(0, 0), (0, 0), (margin, margin)], "reflect") for part in parts)
        return np.concatenate([self.apply(part, sfreq) for part in padded])[..., : x.shape[2] * up // down]
