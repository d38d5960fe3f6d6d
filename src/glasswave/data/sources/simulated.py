"""Simulated EEG, for a first run without a download. No figure on it says anything about real EEG."""

from dataclasses import dataclass

import numpy as np

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet, check_size, window_length
from glasswave.options import Count, Positive, Whole

SFREQ = 128.0
CHANNELS = ("F3", "F4", "C3", "C4", "O1", "O2")
CLASSES = ["awake", "drowsy", "seizure"]
# How strongly each source shows on each channel.
FRONT = np.array([1.0, 1.0, 0.8, 0.8, 0.3, 0.3])
BACK = np.array([0.3, 0.3, 0.5, 0.5, 1.0, 1.0])
# Typical µV of alpha, theta and spike-and-wave in each class. Every window strays from them, so the classes overlap.
AMPLITUDES = np.array([[16.0, 5.0, 0.0], [8.0, 12.0, 0.0], [11.0, 7.0, 45.0]])


def _coloured(rng: np.random.Generator, shape: tuple[int, ...], amplitude: np.ndarray) -> np.ndarray:
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * amplitude, shape[-1])
    return noise / noise.std()


def _spike_and_wave(rng: np.random.Generator, windows: int, time: np.ndarray) -> np.ndarray:
    """A burst near 3 Hz that covers part of each window."""
    phase = (rng.uniform(2.5, 3.5, (windows, 1, 1)) * time + rng.random((windows, 1, 1))) % 1
    wave = 0.6 * np.sin(2 * np.pi * (phase - 0.3)) - 1.6 * np.exp(-(((phase - 0.15) / 0.04) ** 2))
    wave -= wave.mean(-1, keepdims=True)
    centre, reach = rng.uniform(0, time[-1], (windows, 1, 1)), rng.uniform(0.2, 0.7, (windows, 1, 1)) * time[-1]
    return wave * np.exp(-(((time - centre) / reach) ** 4))


def _subject(rng: np.random.Generator, windows: int, samples: int) -> np.ndarray:
    """One recording a class, with this subject's own gain, background slope and alpha frequency."""
    hz, time = np.fft.rfftfreq(samples, 1 / SFREQ), np.arange(samples) / SFREQ
    gain = rng.lognormal(0, 0.2) * rng.lognormal(0, 0.08, (len(CHANNELS), 1))
    slope, alpha_hz = rng.uniform(0.45, 0.7), rng.uniform(8.5, 11.5)
    count = len(CLASSES) * windows
    strength = AMPLITUDES.repeat(windows, 0) * rng.lognormal(0, 0.2, 3) * rng.lognormal(0, 0.35, (count, 3))
    alpha, theta, seizure = strength.T[:, :, None, None]
    x = 18 * _coloured(rng, (count, len(CHANNELS), samples), (hz > 0) * np.maximum(hz, 1) ** -slope)
    x += alpha * BACK[:, None] * _coloured(rng, (count, 1, samples), 1 / (1 + (hz - alpha_hz) ** 4))
    x += theta * FRONT[:, None] * _coloured(rng, (count, 1, samples), 1 / (1 + (hz - 5.5) ** 4))
    x += seizure * FRONT[:, None] * _spike_and_wave(rng, count, time)
    return (gain * x).astype(np.float32)


@dataclass(frozen=True)
class Simulated:
    """`data=simulated`."""

    subjects: Count
    windows: Count
    window_s: Positive
    seed: Whole

    def load(self, preprocessing: Preprocessing) -> WindowSet:
        samples = window_length(SFREQ, self.window_s)
        check_size(
            self.subjects * len(CLASSES) * self.windows * len(CHANNELS) * samples,
            "Lower data.subjects or data.windows.",
        )
        rng = np.random.default_rng(self.seed)
        x = np.concatenate([_subject(rng, self.windows, samples) for _ in range(self.subjects)])
        subject, label, window = np.indices((self.subjects, len(CLASSES), self.windows)).reshape(3, -1)
        groups = np.array([f"sim{number + 1:02}" for number in subject])
        preprocessing = preprocessing.resolve(CHANNELS, SFREQ)
        return WindowSet(
            x=preprocessing.apply_to_segments(x, SFREQ, CHANNELS),
            labels=label,
            recordings=np.array([f"{group}-{CLASSES[k]}" for group, k in zip(groups, label, strict=True)]),
            groups=groups,
            start_s=window * samples / SFREQ,
            classes=CLASSES,
            channels=preprocessing.output_channels(),
            sfreq=preprocessing.rate(SFREQ),
            grouped_by="subject",
            source="simulated EEG",
            notes=["This EEG is simulated. Its scores say nothing about real recordings."],
            preprocessing=preprocessing,
        )
