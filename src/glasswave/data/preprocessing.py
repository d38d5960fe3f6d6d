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
SEGMENTS_PER_BATCH = 64


@dataclass(frozen=True)
class Preprocessing:
    """The steps that turn a raw signal into a model's input.

    Attributes:
        resample: The rate to resample to, in Hz.
        bandpass: The low and the high edge in Hz. Either may be None.
        notch: The frequencies to remove, in Hz.
        reference: "average", "bipolar", or the channels whose mean is the new reference.
        inputs: The channels that are read, before re-referencing; `resolve` fills them in. With the bipolar reference
            they are the pairs, which each recording derives from its own channels as it is read.
        steep: Whether the resampler has the steeper of two anti-aliasing filters. Not a config key.
        ceiling_hz: A further low-pass, which is set where the recordings' rates differ. Not a config key.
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
        """Return the settings of the steps that are switched on, by name."""
        return {key: value for key, value in vars(self).items() if value and key not in ("inputs", "steep")}

    def resolve(self, channels: Sequence[str], sfreq: float) -> "Preprocessing":
        """Check these settings against the data's channels and rate, and return a copy with `inputs` filled in."""
        inputs = _bipolar_inputs(channels) if self.bipolar else list(channels)
        nyquist = self.rate(sfreq) / 2
        low, high = self.bandpass or (None, None)
        if max(low or 0, high or 0, *self._notches()) >= nyquist:
            raise GlasswaveError(f"preprocess.bandpass and notch must stay below {nyquist:g} Hz, half the rate.")
        if low and not MIN_HIGH_PASS_HZ <= low < (high or math.inf):
            raise GlasswaveError(f"preprocess.bandpass must be [low, high] with {MIN_HIGH_PASS_HZ} ≤ low < high.")
        if self.reference and not self.bipolar and len(inputs) < 2:
            raise GlasswaveError("preprocess.reference needs at least two channels.")
        resolved = replace(self, inputs=inputs)
        resolved.references()  # Refuses a reference that is not among the channels.
        return resolved

    def rate(self, sfreq: float) -> float:
        """Return the sampling rate after preprocessing, for a signal at `sfreq`."""
        return self.resample or sfreq

    def ratio(self, sfreq: float) -> tuple[int, int]:
        """Return the resampling ratio `(up, down)` in small whole numbers, since torchaudio takes no 173.61 Hz."""
        ratio = Fraction(self.rate(sfreq) / sfreq).limit_denominator(1000)
        if not Fraction(1, 500) <= ratio <= 50:
            raise GlasswaveError(f"Cannot resample from {sfreq:g} Hz to {self.rate(sfreq):g} Hz. Check both rates.")
        return ratio.as_integer_ratio()

    def _notches(self) -> tuple[float, ...]:
        if isinstance(self.notch, list):
            return tuple(self.notch)
        return (self.notch,) if self.notch else ()

    def kernel(self, sfreq: float) -> np.ndarray | None:
        """Return one FIR kernel for all filters, to apply after resampling, or None if there is no filter."""
        rate = self.rate(sfreq)
        low, high = self.bandpass or (None, None)
        kernel = None
        if low or high or self.notch:
            kernel = filters.design(rate, low, high, self._notches())
        if not self.ceiling_hz:
            return kernel
        ceiling = filters.ceiling(rate, self.ceiling_hz)
        return ceiling if kernel is None else np.convolve(kernel, ceiling)

    def references(self) -> list[int]:
        """Return the indices of the inputs whose mean is the new reference. Bipolar pairs need none."""
        if self.bipolar:
            return []
        if self.reference == "average":
            return list(range(len(self.inputs)))
        names = [self.reference] if isinstance(self.reference, str) else self.reference or []
        return locate(names, self.inputs, "preprocess.reference")

    def kept(self) -> list[int]:
        """Return the indices of the inputs that remain. A single reference electrode becomes zero, and is dropped."""
        references = self.references()
        return [index for index in range(len(self.inputs)) if references != [index]]

    def output_channels(self) -> tuple[str, ...]:
        """Return the names of the channels after re-referencing."""
        return tuple(self.inputs[index] for index in self.kept())

    def margin(self, sfreq: float) -> int:
        """Return the number of raw samples that `apply` needs on each side of a signal.

        The margin is a multiple of the ratio's `down`, so that samples stay aligned.
        """
        up, down = self.ratio(sfreq)
        kernel = self.kernel(sfreq)
        reach = 0.0 if kernel is None else len(kernel) // 2 * down / up
        if up != down:
            reach += filters.resampling_reach(up, down, self.steep)
        return math.ceil(reach / down) * down

    def apply(self, padded: np.ndarray, sfreq: float, quick: bool = False) -> np.ndarray:
        """Re-reference, resample and filter a signal.

        Args:
            padded: `(..., input channels, raw samples)`, with `margin(sfreq)` extra samples on both sides.
            sfreq: The rate of `padded`.
            quick: Whether to resample by a faster method, whose results differ by rounding.

        Returns:
            `(..., output channels, samples)` float32, without the margins.
        """
        up, down = self.ratio(sfreq)
        kernel = self.kernel(sfreq)
        if references := self.references():
            padded = padded - padded[..., references, :].mean(-2, keepdims=True)
            padded = padded[..., self.kept(), :]
        output_margin = self.margin(sfreq) * up // down
        if not output_margin:
            return padded.astype(np.float32)

        # An amplifier's offset would take up most of float32's digits, so it goes around the filters.
        offset = padded.mean(-1, keepdims=True)
        x = torch.from_numpy((padded - offset).astype(np.float32))
        if up != down:
            x = filters.resample(x, up, down, self.steep, quick)
        if kernel is not None:
            x = filters.convolve(x, kernel)
            offset = offset * kernel.sum()  # The filter's gain at 0 Hz.
        return x[..., output_margin:-output_margin].numpy() + offset.astype(np.float32)

    def apply_to_segments(self, x: np.ndarray, sfreq: float, channels: Sequence[str] = ()) -> np.ndarray:
        """Preprocess `(segments, channels, samples)`, each segment on its own and mirrored at its ends.

        Only the bipolar reference needs the names of the `channels`.
        """
        if self.bipolar:
            x = Derivation.of(self.inputs, channels, "preprocess.reference").apply(x, channels)
        margin = self.margin(sfreq)
        up, down = self.ratio(sfreq)
        processed = []
        for batch in np.array_split(x, math.ceil(len(x) / SEGMENTS_PER_BATCH)):
            padded = np.pad(batch, [(0, 0), (0, 0), (margin, margin)], "reflect")
            processed.append(self.apply(padded, sfreq))
        output_samples = x.shape[2] * up // down
        return np.concatenate(processed)[..., :output_samples]


def _bipolar_inputs(channels: Sequence[str]) -> list[str]:
    """Return the bipolar pairs to read from these channels."""
    pairs = pairs_in(channels)
    if not pairs:
        raise GlasswaveError(
            f"preprocess.reference=bipolar needs neighbouring 10-20 electrodes, such as F3 and C3, against one "
            f"reference. There are: {listing(channels, 32)}."
        )
    if set(channels) <= set(pairs):
        # Pairs that are asked for by name stay just those, though they might imply others.
        return [pair for pair in pairs if pair in channels]
    return pairs
