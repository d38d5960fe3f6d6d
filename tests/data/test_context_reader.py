from pathlib import Path

import numpy as np
import pytest
import torch
from support.context import brute_force
from support.making import noise

from glasswave.data.context import grid, measures, table
from glasswave.data.context.reader import ContextReader, Recording
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windowing import Windower
from glasswave.errors import GlasswaveError
from glasswave.features.base import Extractor
from glasswave.features.context.arrays import in_context_of_each_other
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import Context
from glasswave.io.recording import Channel, Contents
from glasswave.io.stream import Stream

NAMES = ["Fz", "Cz", "Pz"]
RATE = 50
LOG = np.repeat([True, False], 3)
# 60.5 s, a gap of 9.5 s, and 59.5 s. One window is flat, one lacks a sample, and three are marked bad.
GRID_S = np.r_[0:60, 70:129].astype(float)
BAD = [(0.2, 0.4), (100.5, 101.5)]
SOUND = ~np.isin(GRID_S, [0, 20, 30, 100, 101])


class SpreadAndMean(Extractor):
    def forward(self, x):
        return torch.cat([x.std(2, correction=0), x.mean(2)], 1)


def signal(seed=0):
    x = noise(3, 120 * RATE, seed) * np.linspace(1, 3 + seed, 120 * RATE)
    x[0, 20 * RATE : 21 * RATE] = 4
    x[1, 30 * RATE + 5] = np.nan
    return x


def recording_of(x, breaks=((60.5, 70.0),), reads=None):
    def read(indices, start, stop):
        if reads is not None:
            reads.append(stop - start)
        return x[indices, start:stop].copy()

    contents = Contents("FIF", [Channel(name, RATE, x.shape[1], "uV", 1.0) for name in NAMES], read, breaks=breaks)
    return Recording(Windower(Stream(Path("a.fif"), contents=contents), Preprocessing(inputs=NAMES), RATE, 20), BAD)


def measured(x, start_s):
    firsts = np.round(np.where(start_s < 70, start_s, start_s - 9.5) * RATE).astype(int)
    windows = np.stack([x[:, first : first + RATE] for first in firsts])
    return np.hstack([windows.std(2), windows.mean(2)])


def context_of(**options):
    return Context(ContextOptions.from_section(options), torch.from_numpy(LOG), 1.0)


@pytest.mark.parametrize("small_blocks", [False, True])
@pytest.mark.parametrize("baseline", [None, "recording", "subject", "past"])
def test_any_windows_get_the_values_of_the_definition(baseline, small_blocks, monkeypatch, tmp_path):
    if small_blocks:
        monkeypatch.setattr(measures, "BLOCK_SAMPLES", 7 * 3 * RATE)
        monkeypatch.setattr(table, "IN_MEMORY_VALUES", 10)
        monkeypatch.setattr(table, "BLOCK_COLUMNS", 4)
        monkeypatch.setattr(grid, "CHUNK_VALUES", 80)
        monkeypatch.setattr(grid, "CHUNK_ROWS", 11)
    options = {"baseline": baseline, "mean_s": [4, 15], "past_s": (5, 20)}
    context = context_of(**options)
    x = signal()
    other = signal(1)
    sound = measured(x, GRID_S[SOUND])
    pool = np.vstack([sound, measured(other, GRID_S[SOUND])]) if baseline == "subject" else None
    some = np.random.default_rng(0).random(6 * context.n_blocks) < 0.25
    scattered = np.array([110.3, 3, 45.5, 45.9, 46.3, 1.0, 70, 128, 72.02, 3, 59.5])

    for wanted, start_s in ((None, GRID_S[SOUND]), (some, scattered), (None, np.array([125.0]))):
        reader = ContextReader(
            SpreadAndMean(), context, None if wanted is None else torch.tensor(wanted), None, tmp_path
        )
        result = reader.values(recording_of(x), start_s, [recording_of(other)])
        expected = brute_force(measured(x, start_s), start_s, sound, GRID_S[SOUND], LOG, 1.0, **options, pool=pool)
        np.testing.assert_allclose(result.values, expected if wanted is None else expected[:, wanted], 1e-4, 1e-4)
        has_history = context.has_history(torch.tensor(start_s), torch.tensor(GRID_S[SOUND]))
        np.testing.assert_array_equal(result.has_history, has_history)

    whole = reader.values(recording_of(x))
    np.testing.assert_allclose(whole.start_s, GRID_S)
    assert whole.fault[~SOUND].tolist() == ["marked bad", "flat channel", "missing samples", *["marked bad"] * 2]
    assert not any(whole.fault[SOUND])
    assert not list(tmp_path.iterdir())


def test_only_the_history_is_read_and_nothing_twice():
    reads = []
    (own,) = ContextReader(SpreadAndMean(), context_of(mean_s=5)).grids([recording_of(signal(), reads=reads)])
    reads.clear()
    own.values(np.array([110.0]))
    assert sum(reads) <= 11 * RATE
    own.values()
    assert sum(reads) == len(GRID_S) * RATE


def test_without_sound_windows_each_is_its_own_baseline():
    recording = Recording(recording_of(signal()).windower, [(0, 200)])
    result = ContextReader(SpreadAndMean(), context_of(baseline="recording")).values(recording, np.array([5.0]))
    np.testing.assert_array_equal(result.values[0, 6:], [1, 1, 1, 0, 0, 0])


def test_impossible_times_are_refused():
    reader = ContextReader(SpreadAndMean(), context_of(mean_s=5))
    with pytest.raises(GlasswaveError, match="no whole window at 60 s"):
        reader.values(recording_of(signal()), np.array([60.0]))
    with pytest.raises(GlasswaveError, match="runs backwards"):
        reader.values(recording_of(signal(), breaks=[(60.5, 10.0)]))


@pytest.mark.parametrize("baseline", ["recording", "subject", "past"])
def test_windows_without_a_file_are_each_others_grid(baseline):
    options = {"baseline": baseline, "mean_s": [4], "past_s": (2, 9)}
    values = np.random.default_rng(0).lognormal(size=(60, 6)).astype(np.float32)
    recordings = np.tile([0, 1, 2], 20)
    start_s = np.repeat(np.arange(20.0)[::-1], 3)
    result, _ = in_context_of_each_other(
        context_of(**options), torch.tensor(values), recordings, start_s, recordings // 2
    )
    own = recordings == 1
    pool = values[recordings < 2] if baseline == "subject" else None
    expected = brute_force(values[own], start_s[own], values[own], start_s[own], LOG, 1.0, **options, pool=pool)
    np.testing.assert_allclose(result[own], expected, 1e-4, 1e-5)
