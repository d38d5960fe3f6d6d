"""A small simulated corpus, and limits so low that it counts as a large one."""

import numpy as np

from glasswave.data import parts
from glasswave.data.recordings import cutting
from glasswave.training import feature_store, inputs
from support.making import noise, write_edf

CHANNELS = ["C3", "C4", "O1"]
RESULTS = ("predictions.csv", "rules.json", "metrics.json")


def write_recording(folder, number, seconds=40, write=write_edf, suffix="edf"):
    """Odd numbers are of class b, which has a rhythm."""
    x = noise(len(CHANNELS), 128 * seconds, number)
    x += number % 2 * 12 * np.sin(2 * np.pi * 10 * np.arange(x.shape[1]) / 128)
    return write(folder / "ab"[number % 2] / f"{number}.{suffix}", x, 128, CHANNELS)


def write_corpus(folder, count=6, **options):
    for number in range(count):
        write_recording(folder, number, **options)
    return ["data=folder", f"data.path={folder}", "data.window_s=2", "protocol.folds=2"]


def as_if_large(monkeypatch):
    monkeypatch.setattr(cutting, "IN_MEMORY_SAMPLES", 0)
    monkeypatch.setattr(feature_store, "IN_MEMORY_VALUES", 0)
    # Not in `copies`, where the size decides the noise and a worker would keep the real one.
    for module, name in [(parts, "PART_SAMPLES"), (parts, "SMALL_PART_SAMPLES"), (inputs, "PART_SAMPLES")]:
        monkeypatch.setattr(module, name, 10 * len(CHANNELS) * 256)


def results(folder):
    return [(folder / name).read_bytes() for name in RESULTS]
