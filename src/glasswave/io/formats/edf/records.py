"""Read the data records of an EDF or BDF file.

The records are memory-mapped a chunk at a time, so that what was read does not stay in memory.
"""

from collections.abc import Iterator

import numpy as np

from glasswave.io.formats.edf.header import Header, Signal

CHUNK_BYTES = 2**25
BLOCK_SAMPLES = 2**16


def _record_chunks(header: Header, first_record: int, stop_record: int) -> Iterator[np.ndarray]:
    """Yield a range of records in chunks of bytes, each `(records, record_bytes)`."""
    records_per_chunk = max(1, CHUNK_BYTES // header.record_bytes)
    for record in range(first_record, stop_record, records_per_chunk):
        n_records = min(records_per_chunk, stop_record - record)
        offset = header.data_offset + record * header.record_bytes
        with header.path.open("rb") as file:
            # Given a path, NumPy would resolve it, which takes longer than reading a window.
            yield np.asarray(np.memmap(file, np.uint8, "r", offset, (n_records, header.record_bytes)))


def _signal_part(header: Header, chunk: np.ndarray, signal: Signal) -> np.ndarray:
    """Return a view of one signal's bytes in a chunk, `(records, bytes)`."""
    n_bytes = signal.samples_per_record * header.sample_bytes
    return chunk[:, signal.offset : signal.offset + n_bytes]


def signal_bytes(header: Header, signal: Signal) -> Iterator[bytes]:
    """Yield the bytes that a signal has in each record."""
    for chunk in _record_chunks(header, 0, header.n_records):
        yield from map(bytes, _signal_part(header, chunk, signal))


def _to_integers(content: np.ndarray, sample_bytes: int) -> np.ndarray:
    """Convert one signal's bytes, `(records, bytes)`, to its stored integers, `(samples,)`."""
    if sample_bytes == 2:
        return content.view("<i2").ravel()
    # A 24-bit sample goes into the upper three bytes of an int32, so that shifting it down keeps its sign.
    padded = np.zeros((len(content), content.shape[1] // 3, 4), np.uint8)  # (records, samples, 4)
    padded[..., 1:] = content.reshape(len(content), -1, 3)
    return padded.view("<i4").ravel() >> 8


def stored_blocks(header: Header, signal: Signal) -> Iterator[np.ndarray]:
    """Yield the stored integers of one signal in blocks.

    The file is not memory-mapped here, as that would make the disk read the other signals too.
    """
    if not signal.samples_per_record:
        return
    records_per_block = max(1, BLOCK_SAMPLES // signal.samples_per_record)
    with header.path.open("rb", buffering=0) as file:
        for first_record in range(0, header.n_records, records_per_block):
            n_records = min(records_per_block, header.n_records - first_record)
            content = np.empty((n_records, signal.samples_per_record * header.sample_bytes), np.uint8)
            for record, row in enumerate(content, first_record):
                file.seek(header.data_offset + record * header.record_bytes + signal.offset)
                file.readinto(row.data)
            yield _to_integers(content, header.sample_bytes)


def read_calibrated(
    header: Header, signals: list[Signal], start: int, stop: int, calibrations: list[tuple[float, float]]
) -> np.ndarray:
    """Return the samples from `start` to `stop` of signals that share one rate, `(signals, samples)`.

    `calibrations` has a `(shift, gain)` for each signal, and a returned value is `(stored + shift) · gain`.
    """
    samples_per_record = signals[0].samples_per_record
    first_record, n_skipped = divmod(start, samples_per_record)
    stop_record = (stop + samples_per_record - 1) // samples_per_record
    data = np.empty((len(signals), stop - start))
    shifts, gains = np.array(calibrations).T[..., None]  # each (signals, 1)
    n_done = 0
    for chunk in _record_chunks(header, first_record, stop_record):
        n_samples = min(len(chunk) * samples_per_record - n_skipped, stop - start - n_done)
        in_chunk = slice(n_skipped, n_skipped + n_samples)
        rows = data[:, n_done : n_done + n_samples]
        # Rows are calibrated in place, while they are still in the CPU's cache. Short ones go together.
        rows_at_once = max(1, BLOCK_SAMPLES // max(1, n_samples))
        for first in range(0, len(signals), rows_at_once):
            together = slice(first, first + rows_at_once)
            for row, signal in zip(rows[together], signals[together], strict=True):
                row[:] = _to_integers(_signal_part(header, chunk, signal), header.sample_bytes)[in_chunk]
            rows[together] += shifts[together]
            rows[together] *= gains[together]
        n_done += n_samples
        n_skipped = 0
    return data
