"""Find a stream's sampling rate and gaps from its jittery time stamps, and place markers among its samples."""

from itertools import pairwise

import numpy as np

# A lasting shift of the stamps by more than both of these is a gap.
GAP_S = 0.05
GAP_SAMPLES = 2.5
# The longest that a sample is taken to be late without there being a gap.
MAX_DELAY_S = 0.25


def _stretch_starts(stamps: np.ndarray, rate: float) -> list[int]:
    """Return the first sample of each stretch without a gap, beginning with 0.

    Samples that merely arrive late catch up again. After a gap, even the earliest samples of the next second are late.
    """
    lags = stamps - np.arange(len(stamps)) / rate
    lag_steps = np.diff(lags)
    min_gap = max(GAP_S, GAP_SAMPLES / rate)
    n_context = max(8, round(rate))
    candidates = np.flatnonzero(np.abs(lag_steps) > min_gap) + 1
    starts = [0]
    for sample in candidates.tolist():
        lag_before = lags[max(starts[-1], sample - n_context) : sample].min()
        lag_after = lags[sample : sample + n_context].min()
        shift = lag_after - lag_before
        # Near the end, too few samples are left to show whether they would have caught up.
        is_near_end = sample + n_context // 2 > len(lags)
        threshold = max(min_gap, MAX_DELAY_S) if is_near_end else min_gap
        # The gap lies at the step that makes up most of the shift.
        if abs(shift) > threshold and lag_steps[sample - 1] / shift > 0.5:
            starts.append(sample)
    return starts


def _fit_line(stamps: np.ndarray, rate: float) -> tuple[float, float]:
    """Fit a straight line to the stamps, and return its first stamp and its seconds per sample.

    Ten seconds or less give a poor estimate of the slope, so the slope is then taken from `rate`.
    """
    indices = np.arange(len(stamps))
    elapsed = stamps - stamps[0]
    is_long_enough = len(stamps) > max(2, 10 * rate)
    period = float(np.polyfit(indices, elapsed, 1)[0]) if is_long_enough else 1 / rate
    first_stamp = float(stamps[0] + np.mean(elapsed - indices * period))
    return first_stamp, period


class Clock:
    """The relation between a stream's time stamps and its samples.

    Attributes:
        rate: The nominal sampling rate, or the measured one if the two differ by 2% or more.
        breaks: The gaps, as in `Contents`.
    """

    def __init__(self, stamps: np.ndarray, nominal_rate: float) -> None:
        if not np.isfinite(stamps).all():
            raise ValueError("its time stamps are no numbers")
        edges = [*_stretch_starts(stamps, nominal_rate), len(stamps)]
        stretches = [stamps[start:stop] for start, stop in pairwise(edges)]

        _, period = _fit_line(max(stretches, key=len), nominal_rate)
        if period <= 0:
            raise ValueError("its time stamps do not rise")
        self.rate = nominal_rate if abs(period * nominal_rate - 1) < 0.02 else float(f"{1 / period:.5g}")

        # Each of these arrays has a value for each stretch.
        lengths = np.diff(edges)
        self._first_stamps, self._periods = np.array([_fit_line(stretch, self.rate) for stretch in stretches]).T
        durations = lengths * self._periods
        # Gaps keep their length, so the drift of the amplifier's clock cannot make stretches overlap.
        pauses = np.maximum(0, np.diff(self._first_stamps) - durations[:-1])
        self._onsets = np.cumsum([0, *(lengths[:-1] / self.rate + pauses)])
        self.breaks = [
            (start / self.rate, onset) for start, onset in zip(edges[1:-1], self._onsets[1:].tolist(), strict=True)
        ]

    def seconds(self, stamp: float) -> float:
        """Convert a time stamp to seconds from the first sample, keeping a marker at the sample that it came with."""
        # A marker may come a moment before the first sample of its stretch.
        has_begun = self._first_stamps <= stamp + 0.5 / self.rate
        stretch = int(np.flatnonzero(has_begun).max(initial=0))
        samples_into_stretch = (stamp - self._first_stamps[stretch]) / self._periods[stretch]
        seconds = float(self._onsets[stretch] + samples_into_stretch / self.rate)
        # Adding 0.0 turns −0.0 into 0.0.
        return round(seconds, 6) + 0.0
