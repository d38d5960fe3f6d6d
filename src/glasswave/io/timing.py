"""The sampling rate and the gaps of a table, from its time column."""

import math
import re
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.value_evidence import unix_tick

MIN_RATE, MAX_RATE = 20.0, 100_000.0
# Device clocks and rounded time stamps put a measured rate this far from the nominal one.
CLOCK_TOLERANCE = 0.02
ASK = "Give it with --sfreq HZ, data.sfreq=HZ, the manifest's sfreq column or sfreq= in Python."
_SECONDS_PER = {r"ms|msecs?|millis(econds)?": 1e-3, r"[uµμ]s|microseconds": 1e-6, r"ns": 1e-9, r"s|secs?|seconds": 1.0}


def stated_rate(path: Path, own: float, given: float | None) -> float:
    """A file's own rate holds; one that is given is for the files that have none."""
    if not 0 < own < math.inf:
        raise GlasswaveError(f"{path} states a sampling rate of {own:g} Hz, which cannot be.")
    if given is not None and not math.isclose(own, given, rel_tol=1e-4):
        warn(f"{path} states {own:g} Hz, so the given rate of {given:g} Hz was not used for it.")
    return own


def _gaps(times: np.ndarray) -> np.ndarray:
    """The rows that follow a gap or a step back in time."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    usual = np.median(forward)
    if np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.97:
        limit = 1.75 * usual
    else:
        # Wireless devices stamp rows as they arrive, in bursts: only a pause far past the usual ones is a gap.
        limit = max(10 * np.quantile(forward, 0.99, method="lower"), 125 * np.mean(np.minimum(steps, 10 * usual)))
    return np.flatnonzero((steps > limit) | (steps < -limit)) + 1


def _without_bursts(times: np.ndarray, gaps: np.ndarray, step: float) -> np.ndarray:
    """Rows stamped far faster than they were sampled came in a burst, and the wait for a burst is no gap."""
    firsts, lasts = np.append(0, gaps), np.append(gaps, len(times)) - 1
    due = (lasts - firsts + 1) * step
    waited = np.where(times[lasts] - times[firsts] < due / 2, due, 0)
    pauses = times[gaps] - times[gaps - 1]
    return gaps[(pauses < 0) | (pauses > 2 * np.maximum(waited[:-1], waited[1:]))]


def _seconds_per_tick(path: Path, heading: str, first: float, step: float, given: float | None) -> float:
    words = re.split(r"[\W_]+", heading.lower())
    for pattern, seconds in _SECONDS_PER.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return seconds
    units = (1.0, 1e-3, 1e-6, 1e-9)
    for seconds in units:
        # Unix time, from 2001 to 2096.
        if 1e9 <= first * seconds < 4e9 or (given and abs(given * step * seconds - 1) < CLOCK_TOLERANCE):
            return seconds
    if step <= 1 / MIN_RATE:
        return 1.0
    if given:
        return 1 / (given * step)
    raise GlasswaveError(
        f"{path}: column {heading!r} advances by {step:g} a row, in a unit that it does not name, so the sampling "
        f"rate is unknown. Name it as in 'time (ms)'. Or: {ASK}"
    )


def from_times(
    path: Path, heading: str, times: np.ndarray, stated: float | None, given: float | None
) -> tuple[float | None, list[tuple[int, float]]]:
    """The rate, and for each gap the row after it and that row's second. Times that never advance give neither."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2 or not (np.diff(times[known]) > 0).any():
        return stated, []
    rows = np.arange(len(times))
    beyond = rows - rows.clip(known[0], known[-1])
    times = np.interp(rows, known, times[known]) + beyond * np.median(np.diff(times[known]) / np.diff(known))
    gaps = _gaps(times)
    if (rate := stated or given) and (unix := unix_tick(times)):
        gaps = _without_bursts(times, gaps, 1 / (rate * unix))
    firsts, lasts = np.append(0, gaps), np.append(gaps, len(times)) - 1
    elapsed = (times[lasts] - times[firsts]).sum()
    if elapsed <= 0:
        raise GlasswaveError(f"{path}: the times in column {heading!r} do not run forward. Sort the rows by time.")
    # The median, as the clock of a device that lost its link can be far off in single stretches.
    steps = (times[lasts] - times[firsts]) / np.maximum(lasts - firsts, 1)
    step = float(np.quantile(steps, 0.5, weights=(lasts - firsts) * (steps > 0), method="inverted_cdf"))
    tick = _seconds_per_tick(path, heading, times[0], step, stated or given)
    measured = 1 / (step * tick)
    if stated is None and not MIN_RATE <= measured <= MAX_RATE:
        raise GlasswaveError(
            f"{path} has {measured:.3g} rows a second by its column {heading!r}, which is no raw EEG. "
            "Export the signal at the device's full rate."
        )
    if stated is None:
        resolution = np.abs(np.diff(times)[np.setdiff1d(np.arange(len(times) - 1), gaps - 1)] - step).max()
        # Times that jitter come from a real clock, which also drifts.
        drift = 1e-3 if resolution > 0.05 * step else 1e-9
        stated = _nominal(path, measured, max(drift, 2 * resolution * len(firsts) / elapsed), given)
    # The first burst of rows took time that the stamps do not show.
    elif abs(measured / stated - 1) > 5 * CLOCK_TOLERANCE + np.delete(np.diff(times), gaps - 1).max() / elapsed:
        warn(f"{path} was read at {stated:g} Hz, as stated, but has {measured:.4g} rows a second by its times.")
    # After a step back in time, the clock goes on from where it was.
    pauses = np.maximum((times[gaps] - times[gaps - 1]) * tick - 1 / stated, 0).cumsum()
    return stated, list(zip(gaps.tolist(), (gaps / stated + pauses).tolist(), strict=True))


def _nominal(path: Path, measured: float, uncertainty: float, given: float | None) -> float:
    """The given rate if the times bear it out, else the roundest one that they allow."""
    if given is not None and abs(measured / given - 1) < CLOCK_TOLERANCE:
        return given
    slack = min(CLOCK_TOLERANCE, uncertainty) * measured
    rounded = [round(measured, digits) for digits in range(7)]
    return stated_rate(path, float(next(r for r in [*rounded, measured] if abs(r - measured) <= slack)), given)
