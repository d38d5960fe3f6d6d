"""Trigger channels: each pulse is a marker, labelled with its code."""

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.registry import reading
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

# Of all channels together, since some formats cannot read one without the others.
BLOCK_SAMPLES = 2**23
MAX_CHANGES = 10**6
# BioSemi reports its battery and speed in the bits above.
BIOSEMI_CODES = 0xFFFF


def find_channel(stream: Stream, name: str) -> int | None:
    """Return the index of the channel with this name, whatever its case and blanks, or None if there is none."""
    names = [channel.name for channel in stream.contents.channels]
    wanted, *squeezed = ("".join(each.split()).casefold() for each in (name, *names))
    if name in names:
        return names.index(name)
    return squeezed.index(wanted) if wanted in squeezed else None


def channel_index(stream: Stream, name: str) -> int:
    if (index := find_channel(stream, name)) is None:
        names = [channel.name for channel in stream.contents.channels]
        raise GlasswaveError(
            f"{stream.path} has no channel {name!r}. Set data.event_channel to one of {listing(names[::-1], 30)}."
        )
    return index


def _no_triggers(stream: Stream, index: int) -> GlasswaveError:
    return GlasswaveError(
        f"{stream.path}: {stream.contents.channels[index].name} holds a signal, not pulses with whole numbers as "
        "codes. Set data.event_channel to the trigger channel."
    )


def _levels(stream: Stream, index: int) -> tuple[np.ndarray, np.ndarray]:
    """The first sample and the value of each run of equal values."""
    contents = stream.contents
    samples, step = contents.channels[index].samples, max(1, BLOCK_SAMPLES // len(contents.channels))
    starts, values, last = [np.zeros(0, int)], [np.zeros(0)], np.nan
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
            raise _no_triggers(stream, index)
    return np.concatenate(starts), np.concatenate(values)


def _codes(stream: Stream, index: int) -> tuple[np.ndarray, np.ndarray]:
    channel = stream.contents.channels[index]
    starts, values = _levels(stream, index)
    # A format that takes every channel for a voltage gives the code 1 as 1 µV, in volts.
    if channel.scale and np.abs(values).max(initial=0) < 0.1:
        values = values * channel.scale
    if np.abs(values).max(initial=0) > 2**53 or np.abs(values - values.round()).max(initial=0) > 0.25:
        raise _no_triggers(stream, index)
    codes = values.round().astype(np.int64)
    if channel.name.strip().lower() == "status":
        codes &= BIOSEMI_CODES
    changed = np.diff(codes, prepend=codes[:1] - 1) != 0
    return starts[changed], codes[changed]


def _pulses(stream: Stream, index: int) -> tuple[np.ndarray, np.ndarray]:
    channel = stream.contents.channels[index]
    starts, codes = _codes(stream, index)
    lengths, pulse = np.diff(starts, append=channel.samples), codes != 0
    if len(starts) > max(100, channel.samples / 2):
        raise _no_triggers(stream, index)
    if len(codes) > 2 and pulse.all():
        idle = codes == codes[lengths.argmax()]
        if lengths[idle].sum() > 0.8 * channel.samples:
            warn(f"{stream.path}: {channel.name} rests at {codes[idle][0]}, not 0. That code is taken for no event.")
            pulse = ~idle
    # The lines of a port do not switch at once, so a pulse's first or last sample may have only some of its bits.
    partial = np.zeros_like(pulse)
    for own, other in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        partial[own] |= (lengths[own] == 1) & (lengths[other] > 1) & pulse[other] & (codes[own] & ~codes[other] == 0)
    if count := (partial & pulse).sum():
        warn(f"{stream.path}: left out {count} codes on {channel.name} that last one sample at the edge of a pulse.")
    return starts[pulse & ~partial], codes[pulse & ~partial]


def read(stream: Stream, index: int) -> list[Annotation]:
    starts, codes = _pulses(stream, index)
    elapsed = starts / stream.contents.channels[index].sfreq
    firsts = np.array([stretch.start / stream.sfreq for stretch in stream.stretches])
    gaps = np.array([stretch.onset for stretch in stream.stretches]) - firsts
    onsets = elapsed + gaps[np.searchsorted(firsts, elapsed, "right") - 1]
    return [Annotation(onset, 0.0, str(code)) for onset, code in zip(onsets.tolist(), codes.tolist(), strict=True)]
