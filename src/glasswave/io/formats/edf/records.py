"""The data records of an EDF or BDF file, mapped a few at a time so that what was read does not stay in memory."""

from collections.abc import Iterator

import numpy as np

from glasswave.io.formats.edf.header import Header, Signal

CHUNK_BYTES = 2**25
BLOCK_SAMPLES = 2**16


def _chunks(header: Header, first: int, stop: int) -> Iterator[np.ndarray]:
    step = max(1, CHUNK_BYTES // header.record_bytes)
    for record in range(first, stop, step):
        shape = (min(step, stop - record), header.record_bytes)
        yield np.asarray(np.memmap(header.path, np.uint8, "r", header.size + record * header.record_bytes, shape))


def _own(header: Header, chunk: np.ndarray, signal: Signal) -> np.ndarray:
    return chunk[:, signal.offset : signal.offset + signal.samples * header.width]


def signal_bytes(header: Header, signal: Signal) -> Iterator[bytes]:
    """The bytes that a signal has in each record."""
    for chunk in _chunks(header, 0, header.count):
        yield from map(bytes, _own(header, chunk, signal))


def _integers(content: np.ndarray, width: int) -> np.ndarray:
    if width == 2:
        return content.view("<i2").ravel()
    # In the upper three bytes of four, so that shifting down keeps the sign.
    padded = np.zeros((len(content), content.shape[1] // 3, 4), np.uint8)
    padded[..., 1:] = content.reshape(len(content), -1, 3)
    return padded.view("<i4").ravel() >> 8


def stored_blocks(header: Header, signal: Signal) -> Iterator[np.ndarray]:
    """Yield the stored integers of one signal in blocks. A map would make the disk read the other signals too."""
    if not signal.samples:
        return
    step = max(1, BLOCK_SAMPLES // signal.samples)
    with header.path.open("rb", buffering=0) as file:
        for first in range(0, header.count, step):
            content = np.empty((min(step, header.count - first), signal.samples * header.width), np.uint8)
            for record, row in enumerate(content, first):
                file.seek(header.size + record * header.record_bytes + signal.offset)
                file.readinto(row.data)
            yield _integers(content, header.width)


def scaled(header: Header, signals: list[Signal], start: int, stop: int, maps: list[tuple[float, float]]) -> np.ndarray:
    """`(stored + shift) · gain` for signals of one rate, each with its `(shift, gain)` in `maps`."""
    each = signals[0].samples
    data, done, skip = np.empty((len(signals), stop - start)), 0, start % each
    for chunk in _chunks(header, start // each, -(-stop // each)):
        count = min(len(chunk) * each - skip, stop - start - done)
        for row, signal, (shift, gain) in zip(data[:, done : done + count], signals, maps, strict=True):
            # A row at a time, while it is in the cache.
            row[:] = _integers(_own(header, chunk, signal), header.width)[skip : skip + count]
            row += shift
            row *= gain
        done, skip = done + count, 0
    return data
