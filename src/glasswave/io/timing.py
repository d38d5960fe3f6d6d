"""The sampling rate and the gaps of a table, from its time column."""

import math
import re
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.value_evidence import TIME_UNITS_S, unix_tick

MIN_RATE, MAX_RATE = 20.0, 100_000.0
# Device clocks and rounded time stamps put a measured rate this far from the nominal one.
CLOCK_TOLERANCE = 0.02
ASK = "Give it with --sfreq HZ, data.sfreq=HZ, the manifest's sfreq column or sfreq= in Python."
_SECONDS_PER = {r"ms|msecs?|millis(econds)?": 1e-3, r"[uµμ]s|microseconds": 1e-6, r"ns": 1e-9, r"s|secs?|seconds": 1.0}


def stated_rate(path: Path, file_rate: float, given: float | None) -> float:
    """Check and return a file's own rate, and warn if the `given` rate differs. That one is for files without any."""
    if not 0 < file_rate < math.inf:
        raise GlasswaveError(f"{path} states a sampling rate of {file_rate:g} Hz, which cannot be.")
    if given is not None and not math.isclose(file_rate, given, rel_tol=1e-4):
        warn(f"{path} states {file_rate:g} Hz, so the given rate of {given:g} Hz was not used for it.")
    return file_rate


def _with_missing_filled(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return a time for every row: interpolated between the `known` rows, and at the usual step outside them."""
    rows = np.arange(len(times))
    usual_step = np.median(np.diff(times[known]) / np.diff(known))
    rows_outside = rows - rows.clip(known[0], known[-1])
    return np.interp(rows, known, times[known]) + rows_outside * usual_step


def _find_gaps(times: np.ndarray) -> np.ndarray:
    """Return the rows that follow a gap or a step back in time."""
    steps = np.diff(times)
    forward_steps = steps[steps > 0]
    usual_step = np.median(forward_steps)
    is_regular = np.mean(np.abs(steps - usual_step) <= 0.51 * usual_step) > 0.97
    if is_regular:
        limit = 1.75 * usual_step
    else:
        # Wireless devices stamp rows as they arrive, in bursts: only a pause far past the usual ones is a gap.
        long_step = np.quantile(forward_steps, 0.99, method="lower")
        mean_step = np.mean(np.minimum(steps, 10 * usual_step))
        limit = max(10 * long_step, 125 * mean_step)
    return np.flatnonzero((steps > limit) | (steps < -limit)) + 1


def _stretch_sizes(times: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of steps in each stretch between the gaps, and the time from its first row to its last."""
    first_rows = np.append(0, gaps)
    last_rows = np.append(gaps, len(times)) - 1
    return last_rows - first_rows, times[last_rows] - times[first_rows]


def _without_bursts(times: np.ndarray, gaps: np.ndarray, step: float) -> np.ndarray:
    """Return the gaps that are more than the wait for a burst. `step` is the true time between samples.

    A burst is a stretch whose rows were stamped far faster than they were sampled.
    """
    step_counts, durations = _stretch_sizes(times, gaps)
    true_durations = (step_counts + 1) * step
    waits = np.where(durations < true_durations / 2, true_durations, 0)
    longest_wait_beside = np.maximum(waits[:-1], waits[1:])
    pauses = times[gaps] - times[gaps - 1]
    return gaps[(pauses < 0) | (pauses > 2 * longest_wait_beside)]


def _seconds_per_tick(path: Path, heading: str, first: float, step: float, given: float | None) -> float:
    """Return the seconds in one unit of a time column, from its heading, its first value, its step or the rate."""
    words = re.split(r"[\W_]+", heading.lower())
    for pattern, seconds in _SECONDS_PER.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return seconds
    for seconds in TIME_UNITS_S:
        is_unix_time = 1e9 <= first * seconds < 4e9  # From 2001 to 2096.
        fits_given_rate = given and abs(given * step * seconds - 1) < CLOCK_TOLERANCE
        if is_unix_time or fits_given_rate:
            return seconds
    if step <= 1 / MIN_RATE:
        return 1.0
    if given:
        return 1 / (given * step)
    raise GlasswaveError(
        f"{path}: column {heading!r} advances by {step:g} a row, in a unit that it does not name, so the sampling "
        f"rate is unknown. Name it as in 'time (ms)'. Or: {ASK}"
    )


def rate_and_gaps(
    path: Path, heading: str, times: np.ndarray, stated: float | None, given: float | None
) -> tuple[float | None, list[tuple[int, float]]]:
    """Return a table's sampling rate and its gaps, from its time column.

    Args:
        path: The file, for messages.
        heading: The time column's heading, which may name its unit.
        times: `(rows,)`, in the column's own unit, with NaN where a row has no time.
        stated: The rate in Hz that the file states elsewhere, which outweighs the times.
        given: The user's rate in Hz, which is used if the times bear it out.

    Returns:
        The rate, and for each gap the row after it and that row's time in seconds. If the times never advance, the
        rate is `stated` and there are no gaps.
    """
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2 or not (np.diff(times[known]) > 0).any():
        return stated, []
    times = _with_missing_filled(times, known)
    gaps = _find_gaps(times)
    expected_rate = stated or given
    if expected_rate and (unix_unit_s := unix_tick(times)):
        gaps = _without_bursts(times, gaps, 1 / (expected_rate * unix_unit_s))

    step_counts, durations = _stretch_sizes(times, gaps)
    elapsed = durations.sum()
    if elapsed <= 0:
        raise GlasswaveError(f"{path}: the times in column {heading!r} do not run forward. Sort the rows by time.")
    step = _median_step(step_counts, durations)
    tick_s = _seconds_per_tick(path, heading, times[0], step, expected_rate)
    measured = 1 / (step * tick_s)
    steps_within_stretches = np.delete(np.diff(times), gaps - 1)

    if stated is None:
        if not MIN_RATE <= measured <= MAX_RATE:
            raise GlasswaveError(
                f"{path} has {measured:.3g} rows a second by its column {heading!r}, which is no raw EEG. "
                "Export the signal at the device's full rate."
            )
        jitter = np.abs(steps_within_stretches - step).max()
        # Times that jitter come from a real clock, which also drifts.
        drift = 1e-3 if jitter > 0.05 * step else 1e-9
        uncertainty = max(drift, 2 * jitter * len(durations) / elapsed)
        rate = _roundest_rate(path, measured, uncertainty, given)
    else:
        rate = stated
        # The first burst of rows took time that the stamps do not show.
        tolerance = 5 * CLOCK_TOLERANCE + steps_within_stretches.max() / elapsed
        if abs(measured / stated - 1) > tolerance:
            warn(f"{path} was read at {stated:g} Hz, as stated, but has {measured:.4g} rows a second by its times.")

    # After a step back in time, the clock goes on from where it was.
    pauses_s = np.maximum((times[gaps] - times[gaps - 1]) * tick_s - 1 / rate, 0)
    onsets_s = gaps / rate + pauses_s.cumsum()
    return rate, list(zip(gaps.tolist(), onsets_s.tolist(), strict=True))


def _median_step(step_counts: np.ndarray, durations: np.ndarray) -> float:
    """Return the median of the stretches' mean steps, weighted by their lengths.

    A mean would not do: the clock of a device that lost its link can be far off in single stretches.
    """
    mean_steps = durations / np.maximum(step_counts, 1)
    weights = np.where(mean_steps > 0, step_counts, 0)
    return float(np.quantile(mean_steps, 0.5, weights=weights, method="inverted_cdf"))


def _roundest_rate(path: Path, measured: float, uncertainty: float, given: float | None) -> float:
    """Return the given rate if the measured one bears it out, or else the roundest within the relative uncertainty."""
    if given is not None and abs(measured / given - 1) < CLOCK_TOLERANCE:
        return given
    tolerance_hz = min(CLOCK_TOLERANCE, uncertainty) * measured
    roundings = [round(measured, digits) for digits in range(7)]
    roundest = next((rate for rate in roundings if abs(rate - measured) <= tolerance_hz), measured)
    return stated_rate(path, float(roundest), given)
