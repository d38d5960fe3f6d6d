"""Trigger channels: each pulse is a marker, labelled with its code."""

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.registry import reading
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

# The samples read at a time. All channels count, since some formats cannot read one without the others.
BLOCK_SAMPLES = 2**23
MAX_CHANGES = 10**6
# BioSemi reports its battery and speed in the bits above.
BIOSEMI_CODES = 0xFFFF


def _without_case_and_blanks(name: str) -> str:
    return "".join(name.split()).casefold()


def find_channel(stream: Stream, name: str) -> int | None:
    """Return the index of the channel with this name, whatever its case and blanks, or None if there is none."""
    names = [channel.name for channel in stream.contents.channels]
    if name in names:
        return names.index(name)
    for index, other in enumerate(names):
        if _without_case_and_blanks(other) == _without_case_and_blanks(name):
            return index
    return None


def channel_index(stream: Stream, name: str) -> int:
    """Return the index that `find_channel` gives, or raise an error that lists the file's channels."""
    index = find_channel(stream, name)
    if index is None:
        names = [channel.name for channel in stream.contents.channels]
        raise GlasswaveError(
            f"{stream.path} has no channel {name!r}. Set data.event_channel to one of {listing(names[::-1], 30)}."
        )
    return index


def _not_a_trigger_error(stream: Stream, index: int) -> GlasswaveError:
    """Return the error for a channel that holds a signal in place of pulses."""
    return GlasswaveError(
        f"{stream.path}: {stream.contents.channels[index].name} holds a signal, not pulses with whole numbers as "
        "codes. Set data.event_channel to the trigger channel."
    )


def _levels(stream: Stream, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample and the value of each run of equal values on a channel."""
    contents = stream.contents
    samples = contents.channels[index].samples
    step = max(1, BLOCK_SAMPLES // len(contents.channels))
    starts = [np.zeros(0, int)]
    values = [np.zeros(0)]
    last = np.nan  # Differs from every value, so the first sample starts a run.
    for first in range(0, samples, step):
        with reading(stream.path):
            block = contents.read([index], first, min(samples, first + step))[0]
        # A table leaves the cells between its markers empty.
        block = np.where(np.isfinite(block), block, 0.0)
        changes = np.flatnonzero(np.diff(block, prepend=last) != 0)
        starts.append(first + changes)
        values.append(block[changes])
        last = block[-1]
        if sum(map(len, starts)) > MAX_CHANGES:
            raise _not_a_trigger_error(stream, index)
    return np.concatenate(starts), np.concatenate(values)


def _codes(stream: Stream, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample and the whole-numbered code of each run of equal codes on a channel."""
    channel = stream.contents.channels[index]
    starts, values = _levels(stream, index)
    # A format that takes every channel for a voltage gives the code 1 as 1 µV, in volts.
    if channel.scale and np.abs(values).max(initial=0) < 0.1:
        values = values * channel.scale
    if np.abs(values).max(initial=0) > 2**53 or np.abs(values - values.round()).max(initial=0) > 0.25:
        raise _not_a_trigger_error(stream, index)
    codes = values.round().astype(np.int64)
    if channel.name.strip().lower() == "status":
        codes &= BIOSEMI_CODES
    changed = np.diff(codes, prepend=codes[:1] - 1) != 0
    return starts[changed], codes[changed]


def _edge_glitches(codes: np.ndarray, lengths: np.ndarray, is_pulse: np.ndarray) -> np.ndarray:
    """Return which runs are only the first or last sample of a neighbouring pulse. All arrays are `(runs,)`.

    The lines of a port do not switch at once, so that sample may have only some of the pulse's bits.
    """
    earlier, later = slice(-1), slice(1, None)
    is_glitch = np.zeros_like(is_pulse)
    for run, neighbour in ((later, earlier), (earlier, later)):
        beside_long_pulse = (lengths[neighbour] > 1) & is_pulse[neighbour]
        has_no_other_bits = (codes[run] & ~codes[neighbour]) == 0
        is_glitch[run] |= (lengths[run] == 1) & beside_long_pulse & has_no_other_bits
    return is_glitch & is_pulse


def _pulses(stream: Stream, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample and the code of each pulse on a channel."""
    channel = stream.contents.channels[index]
    starts, codes = _codes(stream, index)
    if len(starts) > max(100, channel.samples / 2):
        raise _not_a_trigger_error(stream, index)
    lengths = np.diff(starts, append=channel.samples)
    is_pulse = codes != 0
    if len(codes) > 2 and is_pulse.all():
        resting_code = codes[lengths.argmax()]
        is_resting = codes == resting_code
        if lengths[is_resting].sum() > 0.8 * channel.samples:
            warn(f"{stream.path}: {channel.name} rests at {resting_code}, not 0. That code is taken for no event.")
            is_pulse = ~is_resting
    is_glitch = _edge_glitches(codes, lengths, is_pulse)
    if count := is_glitch.sum():
        warn(f"{stream.path}: left out {count} codes on {channel.name} that last one sample at the edge of a pulse.")
    kept = is_pulse & ~is_glitch
    return starts[kept], codes[kept]


def read(stream: Stream, index: int) -> list[Annotation]:
    """Return a marker for each pulse on the channel at `index`, labelled with its code."""
    starts, codes = _pulses(stream, index)
    # These two count only recorded time. An onset also counts the gaps before its stretch.
    pulse_starts_s = starts / stream.contents.channels[index].sfreq
    stretch_starts_s = np.array([stretch.start / stream.sfreq for stretch in stream.stretches])
    gaps_before_s = np.array([stretch.onset for stretch in stream.stretches]) - stretch_starts_s
    stretch_of_pulse = np.searchsorted(stretch_starts_s, pulse_starts_s, "right") - 1
    onsets = pulse_starts_s + gaps_before_s[stretch_of_pulse]
    return [Annotation(onset, 0.0, str(code)) for onset, code in zip(onsets.tolist(), codes.tolist(), strict=True)]
