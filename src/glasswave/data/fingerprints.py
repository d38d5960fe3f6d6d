"""Hashes by which a window is recognised again, such as a training window among test data."""

import hashlib

import numpy as np

PIECES = 32


def fingerprints(x: np.ndarray) -> np.ndarray:
    """Return a 64-bit hash of the waveform of each window of `(windows, channels, samples)`.

    The first and the last channel are cut into short pieces, and only the rank order of the second differences of the
    pieces' means is hashed. So the hash survives another gain, offset or drift, and mostly the rounding of another
    file format. No signal can be rebuilt from it.
    """
    pieces = min(PIECES, x.shape[2])
    piece_length = x.shape[2] // pieces
    means = []
    for channel in (0, -1):
        signal = x[:, channel, : pieces * piece_length].reshape(len(x), pieces, piece_length)
        means.append(signal.mean(2, dtype=float))
    curvature = np.diff(np.stack(means, 1), n=2)  # (windows, 2, pieces - 2)
    orders = curvature.argsort(kind="stable").astype(np.uint8)
    hashes = b"".join(hashlib.blake2b(order.tobytes(), digest_size=8).digest() for order in orders)
    return np.frombuffer(hashes, "<u8")
