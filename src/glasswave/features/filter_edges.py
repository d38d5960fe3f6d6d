"""Finding, from their spectrum, where a filter has ended the signals.

The rules are lenient. They ask for a fall that is steeper than that of any brain, and that lasts to the spectrum's end.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SEGMENT_S = 2.0
# The side lobes of this Kaiser window are 66 dB down, so that a stop band shows beside a strong pass band.
KAISER_BETA = 9.0
# A frequency counts as present if a tenth of the windows hold it on some channel.
QUANTILE = 0.9
# The spectrum's background is its running median over this width, which takes out single rhythms.
SMOOTHING_HZ = 7.0
# Line noise may be picked up after a filter, so its harmonics do not count as signal.
MAINS_HZ = (50.0, 60.0)
MAINS_CLEARANCE_HZ = 3.0


class Fall(NamedTuple):
    """A sign of a low-pass filter: all from some frequency f up lies `depth_db` under the background further down.

    Attributes:
        lowest_hz: The lowest f. Above the slow waves and the alpha of anaesthesia, EEG falls steeply by itself.
        reference: The range of that background, in shares of f. Its lowest level counts.
        depth_db: The least fall.
        edge_db: The fall at which the usable band ends.
    """

    lowest_hz: float
    reference: tuple[float, float]
    depth_db: float
    edge_db: float


# A cliff of about 60 dB an octave, and a long slide toward the floor. Seizures fall by about 30 dB over the latter.
FALLS = (Fall(12, (1 / 3, 3 / 4), 25, 6), Fall(54, (1 / 4, 1 / 3), 40, 25))
# The same for a high-pass filter: all up to f lies this far under the median level from 1.5 f to 3 f, or over
# RISE_WIDTH_HZ if that is more, so that a single rhythm is no pass band.
RISE_WIDTH_HZ = 8.0
RISE_DB = 25
RISE_EDGE_DB = 10
# A stated filter is believed if the spectrum is this much lower at STATED_MARGIN times outside its edge than as far
# inside. Over that range, an unfiltered 1 / f² spectrum falls by 7 dB at the top, and rises at the bottom.
STATED_MARGIN = 1.5
STATED_FALL_DB = 15
STATED_RISE_DB = 6


class LevelSpectrum:
    """The level that the stronger windows reach at each frequency, on their strongest channel.

    Args:
        x: `(windows, channels, samples)` in µV.
        sfreq: The sampling rate in Hz.

    Attributes:
        hz: `(bins,)`, the frequencies.
        level: `(bins,)`, in dB.
        background: `(bins,)`, the level without single rhythms.
        from_here_up: `(bins,)`, the highest level at or above each frequency, but for line noise.
        up_to_here: `(bins,)`, the highest level at or below each frequency.
    """

    def __init__(self, x: np.ndarray, sfreq: float) -> None:
        size = min(x.shape[2], max(2, round(SEGMENT_S * sfreq)))
        taper = np.kaiser(size, KAISER_BETA)
        segments = sliding_window_view(x, size, axis=2)[:, :, :: size // 2].astype(np.float64)
        # The plain mean of a segment is not 0 after a high-pass, so removing it would add power at 0 Hz.
        segments -= (segments @ taper / taper.sum())[..., None]
        power = np.square(np.abs(np.fft.rfft(segments * taper))).mean(2)  # (windows, channels, bins)
        self.hz = np.fft.rfftfreq(size, 1 / sfreq)
        self.level = 10 * np.log10(np.quantile(power, QUANTILE, axis=0).max(0) + 1e-30)

        reach = round(SMOOTHING_HZ / 2 / self.hz[1])
        padded = np.pad(self.level, reach, "reflect")
        self.background = np.median(sliding_window_view(padded, 2 * reach + 1), axis=1)

        mains = np.array(MAINS_HZ)[:, None]
        nearest_harmonic = mains * np.maximum(1, np.round(self.hz / mains))
        is_mains = (np.abs(self.hz - nearest_harmonic) <= MAINS_CLEARANCE_HZ).any(0)
        without_mains = np.where(is_mains, np.minimum(self.level, self.background), self.level)
        self.from_here_up = np.maximum.accumulate(without_mains[::-1])[::-1]
        self.up_to_here = np.maximum.accumulate(self.level)

    def _between(self, values: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
        return values[(low_hz <= self.hz) & (self.hz <= high_hz)]

    def low_pass_edge(self) -> float | None:
        """Return the frequency above which a filter has left next to nothing, or None if there is no such filter."""
        for index, hz in enumerate(self.hz):
            for fall in (fall for fall in FALLS if hz >= fall.lowest_hz):
                low_share, high_share = fall.reference
                reference = self._between(self.background, low_share * hz, high_share * hz)
                if len(reference) and self.from_here_up[index] <= reference.min() - fall.depth_db:
                    is_beyond = self.from_here_up <= reference.min() - fall.edge_db
                    return float(self.hz[is_beyond.argmax()])
        return None

    def high_pass_edge(self) -> float | None:
        """Return the frequency below which a filter has left next to nothing, or None if there is no such filter."""
        # The bin at 0 Hz is always empty.
        for index in range(len(self.hz) - 1, 0, -1):
            start_hz = 1.5 * self.hz[index]
            reference = self._between(self.level, start_hz, start_hz + max(start_hz, RISE_WIDTH_HZ))
            if len(reference) and self.up_to_here[index] <= np.median(reference) - RISE_DB:
                is_beyond = self.up_to_here <= np.median(reference) - RISE_EDGE_DB
                return float(self.hz[is_beyond][-1])
        return None

    def confirmed_low_pass(self, stated_hz: float) -> float | None:
        """Return where the usable band ends after a stated low-pass, or None if the spectrum does not show it."""
        outside_hz = stated_hz * STATED_MARGIN
        if outside_hz > self.hz[-1]:
            return None
        inside = np.interp(stated_hz / STATED_MARGIN, self.hz, self.background)
        outside = np.interp(outside_hz, self.hz, self.from_here_up)
        return outside_hz if outside <= inside - STATED_FALL_DB else None

    def confirmed_high_pass(self, stated_hz: float) -> float | None:
        """Return where the usable band begins after a stated high-pass, or None if the spectrum does not show it."""
        outside_hz = stated_hz / STATED_MARGIN
        if outside_hz < self.hz[1]:
            return None
        inside = np.interp(stated_hz * STATED_MARGIN, self.hz, self.background)
        outside = np.interp(outside_hz, self.hz, self.up_to_here)
        return outside_hz if outside <= inside - STATED_RISE_DB else None
