"""Recognising a window again."""

import hashlib

import numpy as np

PIECES = 32


def fingerprints(x: np.ndarray) -> np.ndarray:
    """A number for the shape of each window on its first and last channel, from which no signal can be rebuilt.

    It hashes only the order of the bends between the means of short pieces. So it survives another gain, offset or
    drift, and mostly the rounding of another file format.
    """
    pieces = min(PIECES, x.shape[2])
    length = x.shape[2] // pieces
    means = [x[:, k, : pieces * length].reshape(len(x), pieces, length).mean(2, dtype=float) for k in (0, -1)]
    orders = np.diff(np.stack(means, 1), 2).argsort(kind="stable").astype(np.uint8)
    return np.frombuffer(b"".join(hashlib.blake2b(row.tobytes(), digest_size=8).digest() for row in orders), "<u8")
