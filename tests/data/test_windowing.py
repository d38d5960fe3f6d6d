from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import numpy as np
import pytest
from support.making import noise

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windowing import Windower
from glasswave.io.recording import Channel, Contents
from glasswave.io.stream import Stream

NAMES = ["Fz", "Cz", "Pz"]


def windower_of(read, step=None):
    contents = Contents("FIF", [Channel(name, 100.0, 1000, "uV", 1.0) for name in NAMES], read)
    return Windower(Stream(Path("a.fif"), contents=contents), Preprocessing(inputs=NAMES), 100, step)


@pytest.mark.parametrize("step", [100, 30, 170])
@pytest.mark.parametrize("damage", [None, np.nan, -1e30])
def test_flat_and_missing_windows_are_found_sample_by_sample(step, damage):
    x = noise(3, 1000)
    x[0, 160:400] = 7
    x[1, 500:720] = -2
    # All that keeps its windows from being flat.
    x[1, 555] = 0
    if damage:
        x[2, 899] = damage
    (block,) = windower_of(lambda indices, start, stop: x[indices, start:stop], step).blocks()
    windows = np.stack([x[:, start : start + 100] for start in range(0, 901, step)])
    assert block.flat.any()
    np.testing.assert_array_equal(block.flat, np.ptp(windows, axis=2) == 0)
    np.testing.assert_array_equal(block.missing, ~(np.abs(windows) < 1e8).all(2))
    np.testing.assert_array_equal(block.x[~block.missing], windows[~block.missing].astype(np.float32))
    assert block.x.flags.c_contiguous


def test_threads_take_turns_at_a_reader_that_keeps_state():
    x = noise(3, 1000)
    readers = []
    overlap = Event()

    def read(indices, start, stop):
        readers.append(start)
        if len(readers) > 1:
            overlap.set()
        overlap.wait(0.02)
        readers.pop()
        return x[indices, start:stop]

    with ThreadPoolExecutor(2) as pool:
        blocks = list(pool.map(lambda cut: cut(), windower_of(read).cuts(900)))
    assert len(blocks) == 4
    assert not overlap.is_set()
