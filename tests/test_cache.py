import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from glasswave.system.cache import ArrayStore, entry_name


def test_an_entry_survives_races(tmp_path):
    store, values = ArrayStore(tmp_path), np.arange(100_000.0)

    def written_and_read(_):
        store.write(entry_name("a"), values)
        return store.read(entry_name("a"))

    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(got, values) for got in pool.map(written_and_read, range(16)))
    assert np.array_equal(store.mapped(entry_name("a")), values)
    assert store.read(entry_name("b")) is None


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content.replace(np.float64(777).tobytes(), np.float64(778).tobytes()),
        lambda content: content[:-100],
        lambda content: content.replace(b"<f8", b"<i8"),
        lambda content: b"",
    ],
)
def test_a_damaged_entry_counts_as_missing(damage, tmp_path):
    store, name = ArrayStore(tmp_path), entry_name("a")
    store.write(name, np.arange(1000.0))
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    assert store.read(name) is None


def test_trimming_deletes_what_was_used_longest_ago_and_nothing_foreign(tmp_path):
    store, names = ArrayStore(tmp_path, 35_000), [entry_name(number) for number in range(5)]
    for age, name in enumerate(names):
        store.write(name, np.zeros(10_000, np.uint8))
        os.utime(tmp_path / name, (age, age))
    (tmp_path / "mine.npy").write_bytes(bytes(50_000))
    store.read(names[0])
    store.trim(keep={names[1]})
    assert {path.name for path in tmp_path.iterdir()} == {names[0], names[1], names[4], "mine.npy"}
    store.trim(room=20_000)
    assert {path.name for path in tmp_path.iterdir()} == {names[0], "mine.npy"}
