"""Two special reads of a file's samples: a few pieces to judge channels by, and one channel at another rate."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from glasswave.io.recording import Contents

# A channel is judged by this many pieces of this length, spread over the recording.
PROBE_PIECES = 3
PROBE_SAMPLES = 2048
# Extra resampling blocks on each side of a read, which keep the filter's edge effects out of the result.
MARGIN_BLOCKS = 16


def read_probe(contents: Contents, indices: Sequence[int]) -> list[np.ndarray]:
    """Return a sample of each channel's values, in the file's own unit. The channels must have the same rate."""
    samples = contents.channels[indices[0]].samples
    if samples <= PROBE_PIECES * PROBE_SAMPLES:
        length = samples
        starts = [0]
    else:
        length = PROBE_SAMPLES
        starts = [(samples - length) * (2 * piece + 1) // (2 * PROBE_PIECES) for piece in range(PROBE_PIECES)]
    pieces = [contents.read(list(indices), start, start + length) for start in starts]
    return list(np.hstack(pieces))


def read_resampled(contents: Contents, index: int, eeg_samples: int, start: int, stop: int) -> np.ndarray:
    """Return a part of one channel, resampled to the rate of the EEG.

    Args:
        contents: The open file.
        index: The channel's position in the file.
        eeg_samples: The length of the whole recording at the EEG's rate.
        start: The first sample to return, at the EEG's rate.
        stop: The sample after the last one to return.
    """
    from scipy.signal import resample_poly

    channel_samples = contents.channels[index].samples
    # A block is `down` samples of the channel, and `up` samples of the EEG.
    up, down = Fraction(eeg_samples, channel_samples).as_integer_ratio()
    first_block = max(0, start // up - MARGIN_BLOCKS)
    stop_block = math.ceil(stop / up) + MARGIN_BLOCKS
    signal = contents.read([index], first_block * down, min(channel_samples, stop_block * down))[0]
    resampled = resample_poly(signal, up, down, padtype="edge")
    offset = first_block * up
    return resampled[start - offset : stop - offset]
