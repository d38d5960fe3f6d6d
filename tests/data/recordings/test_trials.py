from dataclasses import replace

import mne
import numpy as np
import pytest
from support.making import noise, write_csv, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, load_dataset
from glasswave.data.recordings.spans import Labelling
from glasswave.io.labels import triggers
from glasswave.io.stream import Stream

NAMES = ["C3", "C4"]
pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")


def starts(folder, **options):
    data = load_dataset("annotated", path=folder, **{"window_s": 1} | options)
    return [(round(start, 2), label) for start, label in zip(data.start_s.tolist(), data.y, strict=True)]


def marked(folder, *marks):
    write_edf(folder / "a.edf", noise(2, 2000), 100, NAMES, annotations=marks)
    return folder


def test_close_markers_each_keep_their_own_window(tmp_path):
    marks = [(1, "a"), (1.3, "a"), (1.6, "b"), (2.6, "b"), (5, "a"), (5, "b")]
    marked(tmp_path, *((onset, None, text) for onset, text in marks))
    assert starts(tmp_path) == marks[:4]
    assert starts(tmp_path, marker_s=2) == [*marks[:4], (3.6, "b")]
    assert starts(tmp_path, background="none")[4:7] == [(2.6, "b"), (3.6, "none"), (6, "none")]
    with pytest.warns(GlasswaveWarning, match="before the first sample"):
        assert starts(tmp_path, tmin=-1.2) == [(0.1, "a"), (0.4, "b"), (1.4, "b")]


def test_rounding_costs_no_trial(tmp_path):
    onsets = 1 + 0.173 * np.arange(40)
    write_edf(tmp_path / "a.edf", noise(2, 2560), 256, NAMES, annotations=[(t, 0, "ab"[int(t) % 2]) for t in onsets])
    for resample in (None, 102):
        data = load_dataset("annotated", path=tmp_path, window_s=0.8, resample=resample)
        np.testing.assert_allclose(data.start_s, onsets, atol=0.006)


def test_tmin_makes_trials_of_events_with_a_duration(tmp_path):
    marked(tmp_path, (2, 0.1, "face"), (5, 2.5, "house"))
    assert starts(tmp_path, tmin=-0.2) == [(1.8, "face"), (4.8, "house"), (5.8, "house")]


@pytest.mark.parametrize("text", ["bad", "BAD", "Bad Interval/", "bad-eye", "badBlink", "Comment/bad"])
def test_marks_of_bad_time(text):
    assert Labelling(None, None, 1).is_bad(text)
    assert not Labelling([text], None, 1).is_bad(text)


@pytest.mark.parametrize("text", ["badminton", "BADMINTON", "Badge", "not bad", "word/bad"])
def test_words_that_mark_nothing_as_bad(text):
    assert not Labelling(None, None, 1).is_bad(text)


def test_bad_marks_count_from_the_recording_and_its_label_file(tmp_path):
    marked(tmp_path, (0.2, 0.1, "bad"))
    (tmp_path / "a_events.tsv").write_text("onset\tduration\tlabel\n0\t2\ta\n2\t2\tb\n3.5\t0\tBad_pop\n")
    assert starts(tmp_path) == [(1, "a"), (2, "b")]


def pulses(levels):
    channel = np.zeros(1000)
    for (start, stop), code in levels.items():
        channel[start:stop] = code
    return channel


def test_a_trigger_column_gives_markers_and_is_no_eeg(tmp_path, monkeypatch):
    monkeypatch.setattr(triggers, "BLOCK_SAMPLES", 3 * 105)
    codes = pulses({(100, 110): 7, (110, 120): 2, (600, 601): 7})
    times = np.r_[0:500, 1500:2000] / 100
    write_csv(tmp_path / "a.csv", np.vstack([noise(2, 1000), codes]), 100, [*NAMES, "Cz"], times)
    assert starts(tmp_path, event_channel="cz") == [(1, "7"), (1.1, "2"), (16, "7")]
    assert list(load_dataset("annotated", path=tmp_path, window_s=1, event_channel="Cz").channels) == NAMES
    for options, message in [
        ({"event_channel": "C3"}, "holds a signal"),
        ({"event_channel": "STI"}, "no channel 'STI'"),
        ({"event_channel": "Cz", "channels": ["C3", "Cz"]}, "cannot be in data.channels"),
    ]:
        with pytest.raises(GlasswaveError, match=message):
            starts(tmp_path, **options)


@pytest.mark.parametrize(
    ("name", "codes", "expected"),
    [
        ("Status", pulses({(100, 110): 300}) + pulses({(0, 105): 2**20, (500, 900): -(2**23)}), [(1, "300")]),
        ("Trigger", pulses({(99, 100): 1, (100, 110): 3, (110, 111): 2}), [(1, "3")]),
        ("Trigger", 255 - pulses({(100, 110): 250, (300, 310): 249}), [(1, "5"), (3, "6")]),
    ],
)
def test_the_quirks_of_trigger_ports(name, codes, expected, tmp_path):
    stream = Stream(write_csv(tmp_path / "a.csv", noise(2, 1000), 100, NAMES))
    channels = [replace(stream.contents.channels[0], name=name)]
    stream.contents = replace(stream.contents, channels=channels, read=lambda _, start, stop: codes[None, start:stop])
    assert [(mark.onset, mark.description) for mark in triggers.read(stream, 0)] == expected


@pytest.mark.parametrize(
    ("epoch_start", "options", "first"),
    [(-0.5, {}, 50), (-0.5, {"tmin": -0.2}, 30), (-1.5, {}, 0), (0.5, {}, 0), (0.5, {"tmin": 1}, 50)],
)
def test_windows_of_epochs(epoch_start, options, first, tmp_path):
    x = noise(6, 200).reshape(3, 2, 200)
    events = np.array([[500, 0, 1], [900, 0, 1], [1300, 0, 2]])
    info = mne.create_info(NAMES, 100, "eeg")
    epochs = mne.EpochsArray(x * 1e-6, info, events, epoch_start, {"left": 1, "right": 2}, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    data = load_dataset("annotated", path=tmp_path, window_s=1, **options)
    assert data.y.tolist() == ["left", "left", "right"]
    np.testing.assert_allclose(data.X, x[:, :, first : first + 100], atol=1e-3)
    (tmp_path / "list.csv").write_text("path,label,start_s,end_s\na-epo.fif,early,0,2\na-epo.fif,late,2,6\n")
    listed = load_dataset("manifest", path=tmp_path / "list.csv", window_s=1, **options)
    np.testing.assert_allclose(listed.X[0], x[0, :, first : first + 100], atol=1e-3)
    with pytest.raises(GlasswaveError, match=r"no window of 1 s fits from 1\.7 s"):
        starts(tmp_path, tmin=1.7)
