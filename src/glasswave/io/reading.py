"""Reading a whole recording into memory."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.derivations import other_reference
from glasswave.io.channels.names import ends
from glasswave.io.recording import Recording
from glasswave.io.stream import Stream

MAX_SAMPLES = 2**31
CHUNK_SAMPLES = 2**22


def read_recording(
    path: str | PathLike[str],
    sfreq: float | None = None,
    *,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
) -> Recording:
    """Read the EEG of a recording in any format that Glasswave opens, in µV.

    Args:
        path: The file; for BrainVision the `.vhdr`, and for EEGLAB the `.set`.
        sfreq: The sampling rate in Hz, for a file that has neither a rate nor a time column.
        channels: The channels to read, in this order, whether EEG or not. By default, the EEG channels.
            One such as `C3-M2` is derived if the file has both electrodes.
        unit: V, mV, uV or nV, for channels whose unit the file does not name (by default, µV), or names so that
            their values are absurd.

    Raises:
        GlasswaveError: With the cause, if the file cannot be read without guessing.
    """
    stream = Stream(Path(path).expanduser(), sfreq, unit)
    if isinstance(channels, str):
        channels = [channels]
    wanted = [] if channels is None else list(channels)
    derivation = stream.choose_sources(wanted)
    names = _names_read(stream, wanted) if derivation else stream.channels
    # A plain C3 asks for no reference, and the result's name shows which one it has.
    with_reference = [name for name in wanted if ends(name).reference]
    if stand_ins := stream.lookup().stand_ins(with_reference):
        warn(f"{path}: {other_reference(stand_ins)}")
    count = len(names)
    if count * stream.samples > MAX_SAMPLES:
        raise GlasswaveError(
            f"{path} would take {count * stream.samples * 8 / 2**30:.0f} GiB, and the limit is "
            f"{MAX_SAMPLES * 8 // 2**30} GiB. Ask for fewer channels; glasswave predict streams any length."
        )
    data = np.empty((count, stream.samples))
    step = CHUNK_SAMPLES // count
    for start in range(0, stream.samples, step):
        chunk = stream.read(start, min(stream.samples, start + step))
        data[:, start : start + step] = derivation.apply(chunk, stream.channels) if derivation else chunk
    return Recording(data, stream.sfreq, names, stream.annotations, stream.stretches, stream.left_out)


def _names_read(stream: Stream, wanted: Sequence[str]) -> list[str]:
    """Return the file's own name for each channel that it has, and the `wanted` name for each that is derived."""
    lookup = stream.lookup()
    return [name if lookup.subtracts(name) else lookup.sources(name)[0] for name in wanted]
