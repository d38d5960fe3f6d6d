"""Simulated EEG whose classes differ only where no standard band can see it."""

import numpy as np


def between_rhythms(windows, seed, hz=(13.5, 16, 19), sfreq=128, seconds=4, channels=2, strong=40, weak=8, noise=6):
    """Class 1 has a weak rhythm at the middle frequency. Both have strong ones of random size at the other two."""
    rng, times = np.random.default_rng(seed), np.arange(round(sfreq * seconds)) / sfreq
    labels = np.arange(windows) % 2
    sizes = rng.uniform(0, strong, (3, windows, channels, 1))
    sizes[1] = weak * labels[:, None, None]
    waves = np.sin(2 * np.pi * np.reshape(hz, (3, 1, 1, 1)) * times + rng.uniform(0, 2 * np.pi, sizes.shape))
    x = (sizes * waves).sum(0) + rng.normal(0, noise, (windows, channels, len(times)))
    return x.astype(np.float32), labels, np.arange(windows) // 2 % 8
