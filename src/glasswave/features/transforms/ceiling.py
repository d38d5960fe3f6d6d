"""A low-pass filter for single windows, which also holds at their ends."""

import math
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor, nn

# Longer windows are filtered in overlapping blocks. Where two meet, the margin of each is not used.
BLOCK_S = 3.0
MARGIN_S = 0.75
# The filter is designed for an interference that grows within TRANSITION_HZ to this multiple of the EEG's power.
INTERFERENCE = 1e8
TRANSITION_HZ = 2.0
# The EEG's power is taken to fall as 1 / f² from here up.
KNEE_HZ = 0.2
# The widest step between the frequencies of the design.
MAX_STEP_HZ = 0.25
# The window's offset is its mean under a Kaiser taper, as a plain mean would depend on fast waves too.
OFFSET_BETA = 7.0


@lru_cache(maxsize=4)
def _design(sfreq: float, samples: int, max_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the filter for a block as two matrices, `(samples, waves)` and `(waves, samples)`.

    The first finds the amplitudes of the cosines and sines below `max_hz`, and the second adds those waves up.
    """
    n_frequencies = max(samples, math.ceil(sfreq / 2 / MAX_STEP_HZ))
    hz = (np.arange(n_frequencies) + 0.5) * sfreq / 2 / n_frequencies
    hz = hz[hz < max_hz + TRANSITION_HZ]
    phase = 2 * np.pi * np.outer(hz, np.arange(samples) / sfreq)
    waves = np.concatenate([np.cos(phase), np.sin(phase)]) / math.sqrt(n_frequencies)  # (waves, samples)
    hz = np.tile(hz, 2)

    is_passed = hz < max_hz
    eeg_power = (max_hz / np.maximum(hz, KNEE_HZ)) ** 2
    power = np.where(is_passed, eeg_power, INTERFERENCE ** ((hz - max_hz) / TRANSITION_HZ))
    # The samples' covariance is INTERFERENCE · I − wavesᵀ · diag(lack) · waves. Woodbury's identity inverts it with a
    # matrix of the size of the waves, which does not grow with the sampling rate.
    lack = INTERFERENCE - power
    small_covariance = INTERFERENCE * np.eye(len(hz)) - waves @ waves.T * lack
    amplitudes = power[:, None] * np.linalg.solve(small_covariance, waves)
    return amplitudes[is_passed].T.astype(np.float32), waves[is_passed].astype(np.float32)


class Ceiling(nn.Module):
    """Removes all above `max_hz` from each window, without a delay.

        y = K_below · (K_below + K_above)⁻¹ · x

    This is Wiener's filter for a finite window: K_below is the covariance of EEG that ends at `max_hz`, and K_above
    that of a far stronger interference above it. An ordinary filter has to pad the window, and lets a strong rhythm
    through where the padding begins. This one distorts the faster EEG at the window's very ends instead.

    Maps `(batch, channels, samples)` to the same shape. Stored models depend on this module's constants.

    Attributes:
        blocks: `(blocks · block samples,)`, the samples of the window that make up the blocks.
        sources: `(samples,)`, where each sample of the result lies among those of the blocks.
    """

    def __init__(self, sfreq: float, samples: int, max_hz: float) -> None:
        super().__init__()
        self.block_samples = min(samples, round(BLOCK_S * sfreq))
        analysis, synthesis = _design(sfreq, self.block_samples, max_hz)
        self.analysis = nn.Buffer(torch.tensor(analysis), persistent=False)
        self.synthesis = nn.Buffer(torch.tensor(synthesis), persistent=False)

        taper = np.kaiser(samples, OFFSET_BETA)
        self.offset_weights = nn.Buffer(torch.tensor(taper / taper.sum(), dtype=torch.float32), persistent=False)

        last_start = samples - self.block_samples
        max_step = max(1, round((BLOCK_S - 2 * MARGIN_S) * sfreq))
        starts = np.linspace(0, last_start, 1 + math.ceil(last_start / max_step)).round().astype(np.int64)
        blocks = starts[:, None] + np.arange(self.block_samples)
        self.blocks = nn.Buffer(torch.tensor(blocks.ravel()), persistent=False)

        # Each sample is taken from the block whose middle is nearest.
        seams = (starts[:-1] + starts[1:] + self.block_samples) / 2
        block = np.searchsorted(seams, np.arange(samples))
        sources = block * self.block_samples + np.arange(samples) - starts[block]
        self.sources = nn.Buffer(torch.tensor(sources), persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        # An amplifier's offset goes round the filter, where it would cost digits.
        offset = (x * self.offset_weights).sum(2, keepdim=True)
        blocks = (x - offset).index_select(2, self.blocks).unflatten(2, [-1, self.block_samples])
        filtered = blocks @ self.analysis @ self.synthesis  # (batch, channels, blocks, block samples)
        return filtered.flatten(2).index_select(2, self.sources) + offset
