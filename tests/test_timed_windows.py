"""Windows with their recordings and times, and their values in context, without any training."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import train_test_split
from sklearn.utils import _safe_indexing
from support.making import noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, TimedWindows, load_dataset
from glasswave.config import packaged
from glasswave.data.arrays import InputSpec
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.timed_windows import pool_and_rows, signal_of
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.context.options import ContextOptions
from glasswave.workflows.array_context import ArrayContext, timed
from glasswave.workflows.array_training import in_training_order

LAYOUT = Layout(("C3", "C4"), 64.0, 128)


def step_of(**context):
    features = build_features(packaged("features", "four_bands") | {"context": context}, LAYOUT)
    spec = InputSpec(LAYOUT, Preprocessing().resolve(LAYOUT.channels, LAYOUT.sfreq))
    return ArrayContext(features, spec, (), np.zeros(2, bool))


def values_of(step, windows):
    return step.values(windows, step.input_spec.windows(signal_of(windows))).values.numpy()


def blocks_of(step, windows):
    """The measures, their relative values and their means, for the logarithmic measures."""
    log = step.features.context.log.numpy()
    assert log.any()
    return values_of(step, windows).reshape(len(windows), -1, len(log))[:, :, log].transpose(1, 0, 2)


def study(each=12):
    """Two people with two recordings each, which have the same two names."""
    rng = np.random.default_rng(0)
    x = rng.normal(0, 20, (4 * each, 2, 128)) * rng.lognormal(0, 0.5, (4 * each, 1, 1))
    recordings = np.tile(np.repeat(["run1", "run2"], each), 2)
    return x, recordings, np.tile(2.0 * np.arange(each), 4), np.repeat(["ann", "bob"], 2 * each)


def epochs_of(x, start_s=None, **metadata):
    info = mne.create_info(["C3", "C4"], 64, "eeg")
    events = None if start_s is None else np.c_[start_s * 64, np.zeros(len(x)), np.ones(len(x))].astype(int)
    return mne.EpochsArray(
        x * 1e-6, info, events, metadata=pd.DataFrame(metadata) if metadata else None, verbose="error"
    )


@pytest.mark.parametrize(("baseline", "size"), [("recording", 12), ("subject", 24)])
def test_values_equal_numpys_in_any_order_and_for_any_rows(baseline, size):
    step = step_of(baseline=baseline, mean_s=6)
    columns = study()
    own, relative, mean = blocks_of(step, TimedWindows(*columns))
    usual = np.median(own.reshape(-1, size, own.shape[1]), axis=1).repeat(size, 0)
    np.testing.assert_allclose(relative, own / usual, rtol=1e-5)
    last_three = [own[max(row - 2, row // 12 * 12) : row + 1] for row in range(48)]
    np.testing.assert_allclose(mean, [np.exp(np.log(rows).mean(0)) for rows in last_three], rtol=1e-5)

    order = np.random.default_rng(1).permutation(48)
    few = TimedWindows(*(column[order] for column in columns))[:5]
    np.testing.assert_allclose(blocks_of(step, few), np.stack([own, relative, mean])[:, order[:5]], rtol=1e-4)


def test_flat_and_incomplete_windows_are_no_context():
    x, *_ = study()
    x[2, 0] = 0
    x[5, 1, 7] = np.nan
    sound = np.delete(np.arange(12), [2, 5])
    own, relative = blocks_of(step_of(baseline="recording"), TimedWindows(x[:12], "a", 2 * np.arange(12))[sound])
    np.testing.assert_allclose(relative, own / np.median(own, axis=0), rtol=1e-5)


def test_rows_are_chosen_as_from_an_array():
    x, *places = study()
    windows = pickle.loads(pickle.dumps(TimedWindows(x, *places)))
    for rows in ([5, 1, 5], slice(3, 9), np.arange(48) % 2 == 0):
        np.testing.assert_allclose(_safe_indexing(windows, rows), x[rows], rtol=1e-6)
    assert [part.shape for part in train_test_split(windows, test_size=8)] == [(40, 2, 128), (8, 2, 128)]
    assert repr(windows[:13]) == "<TimedWindows (13, 2, 128) of 2 recordings>"
    with pytest.raises(GlasswaveError, match="by row only"):
        windows[:, 0]


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ((), "needs each window's recording and start"),
        ((["a"] * 3, range(4)), "recordings has 3 entries for 4 windows"),
        ((["a", None, "a", "a"], range(4)), "recordings is missing"),
        (("a", [0, 2, np.nan, 6]), "start_s is missing"),
        (("a", [0, 2, np.inf, 6]), "finite numbers"),
        (("a", np.arange(4).astype("timedelta64[ms]")), "finite numbers"),
        (("a", [0, 2, 2, 6]), "Two windows of the recording a start at 2 s"),
        (("a", [0, 1.3, 2, 6]), "overlap at uneven steps"),
        ((list("abcd"), [0] * 4), "only one sound window"),
    ],
)
def test_wrong_places_are_refused(places, message):
    with pytest.raises(GlasswaveError, match=message):
        values_of(step_of(mean_s=6), TimedWindows(study()[0][:4], *places))


def test_sliding_windows_have_the_context_of_those_end_to_end():
    x = study()[0][:24]
    step = step_of(baseline="recording", mean_s=6)
    sliding = TimedWindows(x, "a", np.arange(24))[::2]
    end_to_end = TimedWindows(x[::2], "a", np.arange(0, 24, 2))
    np.testing.assert_allclose(values_of(step, sliding), values_of(step, end_to_end), rtol=1e-5)


def test_trials_that_overlap_have_a_baseline():
    own, relative = blocks_of(step_of(baseline="recording"), TimedWindows(study()[0][:5], "a", [0, 0.3, 1, 1.2, 5]))
    np.testing.assert_allclose(relative, own / np.median(own, axis=0), rtol=1e-5)


def test_gaps_are_refused_only_where_they_follow_the_labels():
    x, recordings, start_s, subjects = study(40)
    labels = np.arange(160) // 5 % 2
    step = step_of(mean_s=6)

    def only(rows):
        return TimedWindows(x[rows], recordings[rows], start_s[rows], subjects[rows]), labels[rows]

    inside = np.arange(160) % 5 != 0
    with pytest.raises(GlasswaveError, match="at 28 of the 28 changes of label"):
        step.check_hides_labels(*only(inside))
    with pytest.raises(GlasswaveError, match="line up with the labels"):
        step.check_hides_labels(TimedWindows(x, recordings, start_s + np.arange(160) // 5 * 0.3, subjects), labels)
    with pytest.raises(GlasswaveError, match="78 of the 78 windows of ann"):
        step.check_hides_labels(TimedWindows(x, recordings, start_s * (1 + (subjects == "ann")), subjects), subjects)
    step.check_hides_labels(TimedWindows(x, recordings, start_s, subjects)[inside], labels[inside])
    step.check_hides_labels(*only(np.random.default_rng(0).random(160) > 0.2))
    step.check_hides_labels(TimedWindows(x, recordings, 1.5 * start_s, subjects), labels)
    step_of(baseline="recording").check_hides_labels(*only(inside))


def test_epochs_bring_their_recordings_times_and_subjects():
    x, recordings, start_s, subjects = study()
    step = step_of(baseline="subject", mean_s=6)
    rows = [40, 3, 4, 17]
    expected = values_of(step, TimedWindows(x, recordings, start_s, subjects)[rows])
    joined = epochs_of(x, 2.0 * np.arange(48), recording=recordings, subject=subjects)
    numbered = epochs_of(x, recording=recordings, subject=subjects)
    listed = [epochs_of(part, start_s[:12]) for part in np.split(x, 4)]
    for windows in (TimedWindows(joined), TimedWindows(numbered), TimedWindows(listed, subjects=subjects)):
        np.testing.assert_allclose(values_of(step, windows[rows]), expected, rtol=1e-3)


def test_resampled_epochs_keep_their_times():
    raw = mne.io.RawArray(noise(2, 1280) * 1e-6, mne.create_info(["C3", "C4"], 128, "eeg"), verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 2, verbose="error")
    assert len(TimedWindows(epochs)) == 5
    resampled = epochs.load_data().resample(64, verbose="error")
    assert pool_and_rows(TimedWindows(resampled))[0].start_s.tolist() == [0, 2, 4, 6, 8]


def test_what_is_unknown_of_epochs_is_told():
    epochs = epochs_of(study()[0][:6])
    options = ContextOptions("recording")
    with pytest.warns(GlasswaveWarning, match="read as one recording"):
        timed(epochs, options)
    with pytest.warns(GlasswaveWarning, match=r"Pass TimedWindows\(epochs\)"):
        timed(_safe_indexing(epochs, [1, 3]), options)
    with pytest.raises(GlasswaveError, match="needs each window's subject"):
        timed(epochs, ContextOptions("subject"))
    windows = TimedWindows(epochs)
    with pytest.warns(GlasswaveWarning, match="windows of several groups"):
        in_training_order(windows, [0, 1] * 3, list("aaabbb"), None)
    epochs.drop([0], verbose="error")
    with pytest.raises(GlasswaveError, match="Epochs were dropped"):
        np.asarray(windows[:2])


def test_a_dataset_brings_its_unlabelled_windows_along(tmp_path):
    signals = [noise(2, 64 * 40, seed) * np.linspace(1, 3, 64 * 40) for seed in range(2)]
    for number, signal in enumerate(signals):
        marks = [(5, 8, "a"), (21, 8, "a"), (34.5, 1, "BAD_")]
        write_edf(tmp_path / f"r{number}.edf", signal, 64, ["C3", "C4"], annotations=marks)
    with pytest.warns(GlasswaveWarning):
        data = load_dataset("annotated", path=tmp_path, window_s=2, background="rest", context=True)
    step = step_of(baseline="recording", mean_s=6)
    rows = np.flatnonzero(data.y == "a")[:6]
    assert data.start_s[rows].tolist() == [6, 8, 10, 22, 24, 26]

    whole = signals[0].reshape(2, 20, 128).swapaxes(0, 1)
    is_sound = np.arange(20) != 17
    expected = TimedWindows(whole[is_sound], "r0", 2 * np.arange(20)[is_sound])[[3, 4, 5, 11, 12, 13]]
    stored = pickle.loads(pickle.dumps(data))
    np.testing.assert_allclose(blocks_of(step, stored.X[rows]), blocks_of(step, expected), rtol=2e-3)

    (tmp_path / "r0.edf").unlink()
    with pytest.raises(GlasswaveError, match=r"r0\.edf"):
        values_of(step, data.X)
