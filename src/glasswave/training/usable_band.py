"""What `features.usable_hz=auto` stands for: the band that the training windows hold, and can be measured in."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from glasswave.config import Section
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveWarning, listing
from glasswave.features.base import Column, hertz
from glasswave.features.chain import build_features
from glasswave.features.filter_edges import LevelSpectrum
from glasswave.features.restriction import is_usable
from glasswave.features.stages.selection import columns_named
from glasswave.io.recording import Filters

# The spectrum is taken from the start of some windows, which are drawn without a look at their labels.
MAX_WINDOWS = 128
MAX_SECONDS = 8.0
MAX_SAMPLES = 2**21
MIN_WINDOWS = 16
# A band's fastest wave must fit into the window more often than this. So 0.5–2 Hz is measured in 1 s, and not in 0.8 s.
MIN_CYCLES = 1.75


class Edge(NamedTuple):
    """One end of the usable band, and why it lies there."""

    hz: float
    cause: str


def _sample(windows: WindowSet) -> np.ndarray:
    """Return the same bounded sample of the windows on every call."""
    samples = min(windows.window_samples, max(2, round(MAX_SECONDS * windows.sfreq)))
    affordable = np.clip(MAX_SAMPLES // (samples * len(windows.channels)), MIN_WINDOWS, MAX_WINDOWS)
    rows = np.random.default_rng(0).choice(len(windows.x), min(len(windows.x), affordable), replace=False)
    return np.stack([windows.x[row][:, :samples].copy() for row in np.sort(rows)])


def _stated_filters(windows: WindowSet) -> Filters:
    """Return the widest filters that the files state for their channels. A filter counts only if all state one."""
    streams = [file.stream for file in windows.files.values()]
    stated = [stream.available[index].filters for stream in streams for index in stream.indices]
    high_pass_hz = min((filters.high_pass_hz or 0 for filters in stated), default=0)
    low_pass_hz = max((filters.low_pass_hz or np.inf for filters in stated), default=np.inf)
    return Filters(high_pass_hz or None, low_pass_hz if low_pass_hz < np.inf else None)


def _edges(candidates: Iterable[tuple[float | None, str]]) -> list[Edge]:
    return [Edge(round(hz, 2), cause) for hz, cause in candidates if hz]


def usable_band(windows: WindowSet) -> tuple[Edge, Edge]:
    """Return the lower and the upper edge of the band in which the windows can be measured.

    Headers are often wrong, so a filter that they state counts only if the spectrum shows it too.
    """
    spectrum = LevelSpectrum(_sample(windows), windows.sfreq)
    stated = _stated_filters(windows)
    preprocessing = windows.preprocessing
    chosen_low, chosen_high = preprocessing.bandpass or (None, None)
    window_s = windows.window_samples / windows.sfreq

    lower = [
        (chosen_low, "preprocess.bandpass removes it"),
        (MIN_CYCLES / window_s, f"a window of {window_s:.3g} s is too short"),
        (spectrum.high_pass_edge(), "the signals have been high-passed"),
    ]
    if stated.high_pass_hz:
        cause = f"the files state a high-pass at {stated.high_pass_hz:g} Hz"
        lower.append((spectrum.confirmed_high_pass(stated.high_pass_hz), cause))

    upper = [
        (windows.sfreq / 2, "the sampling rate is too low"),
        (chosen_high, "preprocess.bandpass removes it"),
        (preprocessing.ceiling_hz, "the lowest sampling rate is too low"),
        (spectrum.low_pass_edge(), "the signals have been low-passed"),
    ]
    if stated.low_pass_hz:
        cause = f"the files state a low-pass at {stated.low_pass_hz:g} Hz"
        upper.append((spectrum.confirmed_low_pass(stated.low_pass_hz), cause))
    return max(_edges(lower), key=lambda edge: edge.hz), min(_edges(upper), key=lambda edge: edge.hz)


def with_usable_band(section: Section, windows: WindowSet) -> tuple[Section, tuple[str, ...]]:
    """Return a `features` section with numbers in place of `usable_hz=auto`, and a note if they leave measures out."""
    if section.get("usable_hz", "auto") not in ("auto", True):
        return section, ()
    unrestricted = section | {"usable_hz": None}
    with warnings.catch_warnings():
        # Building the model gives these notes again.
        warnings.simplefilter("ignore", GlasswaveWarning)
        columns = build_features(unrestricted, windows.layout).extractor.columns()
    lower, upper = usable_band(windows)
    usable_hz = (lower.hz, upper.hz)
    kept = [column for column in columns if is_usable(column, usable_hz)]
    left_out = [column for column in columns if not is_usable(column, usable_hz)]

    causes = []
    if not all(is_usable(column, (lower.hz, np.inf)) for column in left_out):
        causes.append(f"below {lower.hz:.3g} Hz ({lower.cause})")
    if not all(is_usable(column, (0, upper.hz)) for column in left_out):
        causes.append(f"above {upper.hz:.3g} Hz ({upper.cause})")
    finding = f"Little can be measured {' or '.join(causes)}."

    if not kept or lower.hz >= upper.hz:
        return unrestricted, (f"{finding} All measures were kept, as few or none would be left.",) if causes else ()
    selected = section["select"] if isinstance(section.get("select"), list) else []
    if lost := [text for text in map(str, selected) if columns_named(text, left_out) and not columns_named(text, kept)]:
        return unrestricted, (f"{finding} Such measures were kept, as features.select asks for {listing(lost)}.",)
    resolved = section | {"usable_hz": list(usable_hz)}
    if not left_out:
        return resolved, ()
    return resolved, (
        f"{finding} Left out {len(left_out)} of {len(columns)} measures, such as those of {_bands_of(left_out)}. "
        "features.usable_hz=null keeps them.",
    )


def _bands_of(columns: list[Column]) -> str:
    """List the frequency ranges of the band powers, or else of all columns. Ranges that touch are joined."""
    powers = [column for column in columns if column.measure == "power"]
    bands = sorted({column.band_hz for column in powers or columns if column.band_hz})
    joined: list[tuple[float, float]] = []
    for low, high in bands:
        if joined and low <= joined[-1][1] + 1e-6:
            joined[-1] = (joined[-1][0], max(high, joined[-1][1]))
        else:
            joined.append((low, high))
    return " and ".join(map(hertz, joined))
