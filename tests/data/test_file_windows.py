import os
import pickle

import numpy as np
import pytest
from support.corpus import CHANNELS, write_corpus, write_recording
from support.making import config_of, noise, write_csv, write_edf

from glasswave.data.file_windows import FileWindows
from glasswave.data.loading import load_windows
from glasswave.data.parts import parts_of
from glasswave.data.recordings import cutting, labelled_files
from glasswave.data.recordings.cutting import Streaming
from glasswave.errors import GlasswaveError
from glasswave.io.reopening import Reopening
from glasswave.system.cache import ArrayStore

KEYS = [5, -1, slice(None), slice(3, 60, 7), np.array([50, 2, 3, 50, 21]), (np.array([9, 1]), 1, slice(10))]


@pytest.mark.parametrize(
    "options",
    [[], ["data.step_s=0.7", "data.max_windows=30"], ["preprocess.resample=64", "preprocess.reference=average"]],
)
def test_windows_in_their_files_equal_those_in_memory(options, tmp_path):
    words = write_corpus(tmp_path, 3)
    holed = noise(3, 128 * 40, 9)
    holed[1, 700:1300] = 0
    write_edf(tmp_path / "b" / "holed.edf", holed, 128, CHANNELS)
    config = config_of(*words, *options)
    held = load_windows(config)
    left = load_windows(config, Streaming(always=True))
    assert isinstance(left.x, FileWindows)
    assert any("flat channel" in note for note in left.notes)
    assert (left.x.shape, left.notes) == (held.x.shape, held.notes)
    for column in ("labels", "recordings", "groups", "start_s"):
        assert np.array_equal(getattr(left, column), getattr(held, column))
    for key in KEYS:
        np.testing.assert_allclose(left.x[key], held.x[key], atol=1e-3)
    assert (left.fingerprints() == held.fingerprints()).mean() > 0.95
    np.testing.assert_allclose(np.concatenate([part.read() for part in parts_of(left)]), held.x, atol=1e-3)


def test_a_format_that_is_read_whole_is_let_go_and_read_again(tmp_path, monkeypatch):
    config = config_of(*write_corpus(tmp_path, 4, seconds=8, write=write_csv, suffix="csv"))
    held = load_windows(config)
    monkeypatch.setattr(labelled_files, "MAX_HELD_SAMPLES", 5000)
    left = load_windows(config, Streaming(always=True))
    released = [isinstance(some.windower.stream.contents.read, Reopening) for some in left.x.recordings]
    assert released == [False, True, True, True]
    assert np.array_equal(left.x[:], held.x)
    assert np.array_equal(pickle.loads(pickle.dumps(left)).x[:], held.x)


def test_only_a_new_or_changed_file_is_read_again(tmp_path, monkeypatch):
    config = config_of(*write_corpus(tmp_path / "eeg", 4))
    survey = cutting._survey
    read = []
    monkeypatch.setattr(
        cutting, "_survey", lambda windower, runs: read.append(windower.stream.path.name) or survey(windower, runs)
    )

    def loaded(config=config):
        read.clear()
        return load_windows(config, Streaming(cache=ArrayStore(tmp_path / "cache"), always=True)).digest()

    first = loaded()
    assert len(read) == 4
    assert (loaded(), read) == (first, [])
    path = write_recording(tmp_path / "eeg", 4)
    second = loaded()
    assert read == ["4.edf"]
    before = path.stat()
    path.write_bytes(path.read_bytes()[:-2] + b"\x01\x02")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert loaded() != second
    assert read == ["4.edf"]
    loaded(config | {"preprocess": config["preprocess"] | {"notch": 50}})
    assert len(read) == 5


def test_a_file_that_changes_during_a_run_is_not_read_as_if_it_had_not(tmp_path):
    windows = load_windows(config_of(*write_corpus(tmp_path, 2)), Streaming(always=True))
    write_recording(tmp_path, 0, seconds=41)
    with pytest.raises(GlasswaveError, match=r"0\.edf has changed"):
        windows.x[0]


def test_a_duplicate_is_found_without_holding_the_signals(tmp_path):
    words = write_corpus(tmp_path, 2)
    (tmp_path / "b" / "again.edf").write_bytes((tmp_path / "a" / "0.edf").read_bytes())
    with pytest.raises(GlasswaveError, match="hold the same recording"):
        load_windows(config_of(*words), Streaming(always=True))
