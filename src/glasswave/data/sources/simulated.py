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


def _coloured_noise(rng: np.random.Generator, shape: tuple[int, ...], amplitude: np.ndarray) -> np.ndarray:
    """Return noise with a standard deviation of 1, whose spectrum along the last axis follows `amplitude`."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * amplitude, shape[-1])
    return noise / noise.std()


def _spike_and_wave(rng: np.random.Generator, windows: int, time: np.ndarray) -> np.ndarray:
    """Return `(windows, 1, samples)`, with a burst near 3 Hz that covers part of each window."""
    per_window = (windows, 1, 1)
    hz = rng.uniform(2.5, 3.5, per_window)
    phase = (hz * time + rng.random(per_window)) % 1
    slow_wave = 0.6 * np.sin(2 * np.pi * (phase - 0.3))
    spike = 1.6 * np.exp(-(((phase - 0.15) / 0.04) ** 2))
    wave = slow_wave - spike
    wave -= wave.mean(-1, keepdims=True)
    centre_s = rng.uniform(0, time[-1], per_window)
    half_width_s = rng.uniform(0.2, 0.7, per_window) * time[-1]
    envelope = np.exp(-(((time - centre_s) / half_width_s) ** 4))
    return wave * envelope


def _subject(rng: np.random.Generator, windows: int, samples: int) -> np.ndarray:
    """Simulate one subject's `(classes * windows, channels, samples)`, class after class.

    Each subject has their own gain, background slope and alpha frequency.
    """
    hz = np.fft.rfftfreq(samples, 1 / SFREQ)
    time = np.arange(samples) / SFREQ
    gain = rng.lognormal(0, 0.2) * rng.lognormal(0, 0.08, (len(CHANNELS), 1))
    slope = rng.uniform(0.45, 0.7)
    alpha_hz = rng.uniform(8.5, 11.5)

    count = len(CLASSES) * windows
    subject_factors = rng.lognormal(0, 0.2, 3)
    window_factors = rng.lognormal(0, 0.35, (count, 3))
    amplitudes = AMPLITUDES.repeat(windows, 0) * subject_factors * window_factors  # (count, 3 rhythms)
    alpha, theta, seizure = amplitudes.T[:, :, None, None]  # each (count, 1, 1)

    background_spectrum = (hz > 0) * np.maximum(hz, 1) ** -slope
    alpha_spectrum = 1 / (1 + (hz - alpha_hz) ** 4)
    theta_spectrum = 1 / (1 + (hz - 5.5) ** 4)
    x = 18 * _coloured_noise(rng, (count, len(CHANNELS), samples), background_spectrum)
    x += alpha * BACK[:, None] * _coloured_noise(rng, (count, 1, samples), alpha_spectrum)
    x += theta * FRONT[:, None] * _coloured_noise(rng, (count, 1, samples), theta_spectrum)
    x += seizure * FRONT[:, None] * _spike_and_wave(rng, count, time)
    return (gain * x).astype(np.float32)


@dataclass(frozen=True)
class Simulated:
    """`data=simulated`. Each subject has one recording of each class, with `windows` windows."""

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
        # For each row of x, the index of its subject, of its class, and of the window in its recording.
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
