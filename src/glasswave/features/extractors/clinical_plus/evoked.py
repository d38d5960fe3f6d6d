"""The band-limited signal in short spans of the window's first second, for evoked responses such as the P300."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.features.base import Column, Layout, hertz

EVOKED_AMPLITUDE = "evoked amplitude"
# How the name of a channel less the mean of all channels ends. Its column lists all channels, with its own first.
LESS_AVERAGE = " minus the average"
SPANS_PER_S = 20
LAST_SPAN_END_S = 1.0
# The filter reads this much of the window, so that the last spans lie clear of its end.
FILTERED_S = 1.5
FILTER_ORDER = 2
MIN_WINDOW_S = 0.4
MIN_SAMPLES_PER_SPAN = 2
# The band ends at this share of the sampling rate at the latest.
MAX_SHARE_OF_RATE = 0.45
# Of two channels, one less their mean is only their difference.
MIN_CHANNELS_TO_AVERAGE = 3
# Denser caps get only each channel less the average, which halves their columns.
MAX_CHANNELS_AS_RECORDED = 32


class Place(NamedTuple):
    """A weighted sum of the channels. `words` end the names of its columns, and `weights` is `(channels,)`."""

    words: str
    channels: tuple[str, ...]
    weights: np.ndarray


def is_less_average(measure: str, name: str) -> bool:
    """Return whether the column of this measure and name is its first channel less the mean of all its channels."""
    # A context adds words to the end of the name.
    return measure == EVOKED_AMPLITUDE and LESS_AVERAGE in name


def _places(channels: tuple[str, ...], regions: Mapping[str, list[int]]) -> list[Place]:
    """List each channel as recorded, each region's mean, and each channel less the mean of all channels."""
    single = np.eye(len(channels))
    places = []
    if len(channels) <= MAX_CHANNELS_AS_RECORDED:
        places += [Place(f"on {name}", (name,), single[index]) for index, name in enumerate(channels)]
    for region, members in regions.items():
        names = tuple(channels[index] for index in members)
        places.append(Place(f"over {region} channels", names, single[members].mean(0)))
    if len(channels) >= MIN_CHANNELS_TO_AVERAGE:
        for index, name in enumerate(channels):
            own_first = (name, *channels[:index], *channels[index + 1 :])
            places.append(Place(f"on {name}{LESS_AVERAGE}", own_first, single[index] - 1 / len(channels)))
    return places


def band_passed(rows: np.ndarray, sfreq: float, band_hz: tuple[float, float]) -> np.ndarray:
    """Filter `(..., samples)` with a Butterworth band-pass, forward and backward, as if mirrored without end."""
    # Importing SciPy's filters would add a second to every command, so the power gain is worked out here.
    mirrored = np.concatenate([rows, rows[..., ::-1]], -1)
    warped = np.tan(np.pi * np.fft.rfftfreq(mirrored.shape[-1]))
    low, high = np.tan(np.pi * np.array(band_hz) / sfreq)
    passed = ((high - low) * warped) ** (2 * FILTER_ORDER)
    stopped = (warped**2 - low * high) ** (2 * FILTER_ORDER)
    return np.fft.irfft(np.fft.rfft(mirrored) * passed / (passed + stopped))[..., : rows.shape[-1]]


def _without_mains(rows: np.ndarray, sfreq: float, mains: Sequence[float]) -> np.ndarray:
    """Return what is left of `(rows, samples)` after a least-squares fit of an offset and of sines at the mains."""
    phase = 2 * np.pi * np.outer(np.arange(rows.shape[1]) / sfreq, mains)
    waves = np.column_stack([np.ones(rows.shape[1]), np.sin(phase), np.cos(phase)])
    return rows - (waves @ np.linalg.lstsq(waves, rows.T, rcond=None)[0]).T


class Evoked(nn.Module):
    """The mean of the band-passed signal in each 50 ms span of the first second, at each `Place`.

    Removing the mains, filtering and averaging are one fixed matrix.

    Args:
        layout: The windows' channels, rate and length.
        band_hz: The edges of the band-pass.
        mains: The line frequencies to remove, in Hz. They would pass the filter where the window is mirrored.
        regions: The channels of each region.

    Attributes:
        edges: The samples at which the spans start, and that after the last span.
        span_weights: `(samples, spans)`.
        place_weights: `(places, channels)`.
    """

    def __init__(
        self, layout: Layout, band_hz: tuple[float, float], mains: Sequence[float], regions: Mapping[str, list[int]]
    ) -> None:
        super().__init__()
        self.layout = layout
        self.band_hz = band_hz
        self.mains = [float(hz) for hz in mains if band_hz[1] < hz < layout.sfreq / 2]
        edges = [round(span * layout.sfreq / SPANS_PER_S) for span in range(int(LAST_SPAN_END_S * SPANS_PER_S) + 1)]
        self.edges = [edge for edge in edges if edge <= layout.window_samples]

        n_samples = min(layout.window_samples, round(FILTERED_S * layout.sfreq))
        means = np.zeros((len(self.edges) - 1, n_samples))
        for span, (first, stop) in enumerate(pairwise(self.edges)):
            means[span, first:stop] = 1 / (stop - first)
        # Both steps are symmetric matrices, so they can be applied to the spans' weights, in the reverse order.
        weights = _without_mains(band_passed(means, layout.sfreq, band_hz), layout.sfreq, self.mains)
        self.span_weights = nn.Buffer(torch.tensor(weights.T, dtype=torch.float32).contiguous(), persistent=False)

        places = _places(layout.channels, regions)
        self.places = [(place.words, place.channels) for place in places]
        place_weights = np.array([place.weights for place in places])
        self.place_weights = nn.Buffer(torch.tensor(place_weights, dtype=torch.float32), persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        """Map `(batch, channels, samples)` to `(batch, places · spans)`."""
        # The weights pass no offset, but a large one would cost digits.
        start = x[:, :, : self.span_weights.shape[0]] - x[:, :, :1]
        return (self.place_weights @ (start @ self.span_weights)).flatten(1)

    def narrowed(self, wanted: Tensor) -> nn.Module:
        """Return a module that gives only the columns where the mask `wanted` is true."""
        is_wanted = wanted.view(len(self.places), -1)
        places, spans = is_wanted.nonzero().T
        return _WantedAmplitudes(
            self.place_weights.to(wanted.device)[places], self.span_weights.to(wanted.device).T[spans]
        )

    def n_columns(self) -> int:
        return len(self.places) * self.span_weights.shape[1]

    def spans_s(self) -> list[tuple[float, float]]:
        """Return the start and the end of each span, in seconds after the window's start."""
        return [(span / SPANS_PER_S, (span + 1) / SPANS_PER_S) for span in range(len(self.edges) - 1)]

    def columns(self) -> list[Column]:
        """Describe the outputs of `forward`, in order."""
        band = hertz(self.band_hz)
        names = {span_s: f"{EVOKED_AMPLITUDE} ({band}, {span_s[0]:g}–{span_s[1]:g} s)" for span_s in self.spans_s()}
        return [
            Column(f"{name} {words}", EVOKED_AMPLITUDE, channels, self.band_hz, "µV", span_s=span_s)
            for words, channels in self.places
            for span_s, name in names.items()
        ]


class _WantedAmplitudes(nn.Module):
    """A few evoked amplitudes, from their weights: `(columns, channels)` and `(columns, samples)`."""

    def __init__(self, place_weights: Tensor, span_weights: Tensor) -> None:
        super().__init__()
        self.channels = nn.Buffer(place_weights.any(0).nonzero()[:, 0])
        self.place_weights = nn.Buffer(place_weights[:, self.channels].T)
        self.span_weights = nn.Buffer(span_weights.T)

    def forward(self, x: Tensor) -> Tensor:
        start = x[:, :, : self.span_weights.shape[0]].index_select(1, self.channels)
        amplitudes = (start - start[:, :, :1]) @ self.span_weights  # (batch, channels, columns)
        return (amplitudes * self.place_weights).sum(1)


def evoked_for(
    layout: Layout,
    band_hz: tuple[float, float],
    max_hz: float | None,
    mains: Sequence[float],
    regions: Mapping[str, list[int]],
) -> Evoked | None:
    """Return the measure with its band cut off at what the windows hold. None if they cannot carry it."""
    low_hz = float(band_hz[0])
    high_hz = float(min(band_hz[1], max_hz or band_hz[1], MAX_SHARE_OF_RATE * layout.sfreq))
    is_too_short = layout.window_samples < round(MIN_WINDOW_S * layout.sfreq)
    is_too_slow = layout.sfreq < MIN_SAMPLES_PER_SPAN * SPANS_PER_S
    if is_too_short or is_too_slow or low_hz >= high_hz:
        return None
    return Evoked(layout, (low_hz, high_hz), mains, regions)
