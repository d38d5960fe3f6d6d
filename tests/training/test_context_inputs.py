from dataclasses import replace

import numpy as np
import pytest
import torch
from support.context_study import QUICK, RATE, held_out_accuracy, inputs_of, write_study
from support.corpus import as_if_large
from support.making import config_of, noise, write_edf

from glasswave.data.loading import load_windows
from glasswave.data.recordings.cutting import Streaming
from glasswave.errors import GlasswaveError
from glasswave.features.context.arrays import in_context_of_each_other
from glasswave.system.cache import ArrayStore
from glasswave.training import context_store
from glasswave.training.feature_store import Storage
from glasswave.training.fit import FitCallback, fit
from glasswave.training.history import apart_in_time
from glasswave.training.inputs import InContext, ModelInputs
from glasswave.training.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.errors.GlasswaveWarning")
PAST = ["context.baseline=past", "context.past_s=[2,8]", "context.mean_s=6"]


def two_states(number):
    return [(10.3, 20.6, "off"), (25.5, 36, "on")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), two_states, 40, gain=2)


def test_labelled_windows_lie_on_the_grid_and_read_the_unlabelled_signal(study):
    _, inputs = inputs_of(*study, "context.baseline=subject", "context.mean_s=3")
    windows = inputs.windows
    assert windows.start_s[windows.recordings == "0.edf"].tolist() == [*range(11, 20), *range(26, 36)]

    # By brute force, from a manifest that labels everything.
    manifest = windows.files["0.edf"].stream.path.with_name("whole.csv")
    manifest.write_text("path,label\n0.edf,a\n1.edf,b", "utf-8")
    plain = inputs_of("data=manifest", f"data.path={manifest}")[1]
    column = next(index for index, each in enumerate(plain.extractor.columns()) if each.log)
    grid = plain.extracted[:, column].numpy()
    expected = [grid[11], grid[11] / np.median(grid), np.exp(np.log(grid[9:12]).mean())]
    np.testing.assert_allclose(inputs.extracted[0].reshape(3, -1)[:, column], expected, rtol=1e-4)


@pytest.mark.parametrize("context", [PAST, ["context.baseline=subject", "data.step_s=0.7"]])
def test_values_on_disk_are_those_in_memory_and_outlive_the_cache(context, study, tmp_path, monkeypatch):
    expected = inputs_of(*study, *context)[1].extracted
    as_if_large(monkeypatch)
    monkeypatch.setattr(context_store, "PIECE_VALUES", 7 * expected.shape[1])
    storage = Storage(ArrayStore(tmp_path / "cache"), ArrayStore(tmp_path / "scratch"))
    stored = inputs_of(*study, *context, streaming=Streaming(), storage=storage)[1].extracted
    rows = np.arange(len(expected))
    np.testing.assert_allclose(stored[rows], expected, rtol=1e-4)
    for entry in (tmp_path / "cache").iterdir():
        entry.unlink()
    np.testing.assert_allclose(stored[rows], expected, rtol=1e-4)


def test_the_digest_and_the_cache_notice_unlabelled_signal(tmp_path):
    words = write_study(tmp_path / "eeg", lambda number: [(10, 15, "off"), (15, 20, "on")], 40)
    storage = Storage(ArrayStore(tmp_path / "cache"))

    def with_end(gain):
        x = noise(1, 40 * RATE)
        x[:, :2] = -500, 500  # Keeps the file's resolution, and so the labelled samples.
        x[:, 20 * RATE :] *= gain
        write_edf(tmp_path / "eeg" / "1.edf", x, RATE, ["Cz"])
        return inputs_of(*words, "context.baseline=subject", storage=storage)[1]

    write_edf(tmp_path / "eeg" / "0.edf", noise(1, 40 * RATE, 9), RATE, ["Cz"])
    before = with_end(1)
    after = with_end(3)
    assert before.windows.signal_digest == after.windows.signal_digest
    assert before.windows.digest() != after.windows.digest()
    has_changed = (before.extracted != after.extracted).any(1).numpy()
    assert has_changed.tolist() == (before.windows.groups == "s0").tolist()


def test_noise_with_short_and_long_events_scores_at_chance(tmp_path):
    def events(number):
        starts = 10 + 30 * np.arange(10)
        return [each for at in starts for each in ((at + 0.4, at + 3.6, "short"), (at + 7.3, at + 26, "long"))]

    words = write_study(tmp_path, events, 310, count=8)
    recipe, inputs = inputs_of(*words, "context.mean_s=5")
    assert held_out_accuracy(inputs) == pytest.approx(0.5, abs=0.06)

    # Means over the labelled windows alone would give the answer away.
    windows = inputs.windows
    context = recipe.network(windows).features.context
    measures = inputs.extracted[:, : len(context.log)]
    leaky, _ = in_context_of_each_other(context, measures, windows.recordings, windows.start_s, windows.groups)
    assert held_out_accuracy(recipe.inputs(windows, in_context=InContext(leaky, inputs.trainable))) > 0.75


def test_a_label_that_is_only_the_position_scores_at_chance(tmp_path):
    words = write_study(tmp_path, lambda number: [(0, 30, "early"), (30, 60, "late")], 60, count=32)
    _, inputs = inputs_of(*words, "context.mean_s=20")
    assert (inputs.trainable == (inputs.windows.start_s >= 19)).all()
    assert held_out_accuracy(inputs) == pytest.approx(0.5, abs=0.06)

    # The first windows' means are of few windows, which would give their position away.
    inputs.trainable[:] = True
    assert held_out_accuracy(inputs) > 0.6


def test_no_fit_or_validation_sees_a_window_without_history(study, monkeypatch):
    recipe, inputs = inputs_of(*study, "context.mean_s=15", "trainer.validation_share=0.5")
    seen = []
    samples = ModelInputs.samples
    monkeypatch.setattr(
        ModelInputs, "samples", lambda self, rows, **named: seen.extend(rows) or samples(self, rows, **named)
    )
    trained = fit(recipe, inputs, np.arange(len(inputs)), FitCallback())
    assert len(trained.validation_rows)
    assert set(seen) == set(np.flatnonzero(inputs.windows.start_s >= 14))


def test_values_that_are_in_context_already_are_taken_as_they_are():
    config = config_of(*QUICK, "data.subjects=2", "data.windows=6", "context.mean_s=3")
    recipe = Recipe.from_config(config)
    windows = load_windows(config)
    with pytest.warns(UserWarning, match=f"{len(windows.x) // 3} of {len(windows.x)} windows have too little"):
        own = recipe.inputs(windows)
    given = InContext(torch.zeros_like(own.extracted), windows.start_s > 3)
    inputs = recipe.inputs(windows, in_context=given)
    assert inputs.extracted is given.values
    assert inputs.trainable is given.has_history

    with pytest.raises(GlasswaveError, match="leave gaps in sim01-"):
        recipe.inputs(windows.selected(np.delete(np.arange(len(windows.x)), 2)))
    with pytest.raises(GlasswaveError, match="is a single window"):
        recipe.inputs(windows.selected(np.flatnonzero(windows.start_s == 0)))
    with pytest.raises(GlasswaveError, match="needs subject ids"):
        Recipe.from_config(config | {"context": {"baseline": "subject"}}).inputs(
            replace(windows, grouped_by="recording")
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["context.mean_s=25"], "No window of off has enough"),
        (["context.mean_s=60"], "No window has enough"),
        (["context.mean_s=3", "augment.copies=1"], "augment.copies=0"),
        (["context.mean_s=3", "augment.balance=true"], "augment.balance=false"),
        (["context.mean_s=3", "features.learnable=true"], "features.learnable=false"),
    ],
)
def test_what_cannot_be_trained_is_refused_before_a_run_begins(options, message, study, cli, tmp_path):
    assert message in cli("train", *study, *QUICK, *options, "hydra.run.dir=run", status=2).err
    assert not (tmp_path / "run" / "run.json").exists()


def test_within_a_recording_training_windows_share_no_signal_with_test_windows(study):
    recipe, inputs = inputs_of(*study, "context.mean_s=4")
    windows = inputs.windows
    context = recipe.network(windows).features.context
    is_test = (windows.recordings == "0.edf") & (windows.start_s == 15)
    ((kept, _),) = apart_in_time(context, windows, [(np.flatnonzero(~is_test), np.flatnonzero(is_test))])
    lost = np.setdiff1d(np.flatnonzero(~is_test), kept)
    assert windows.start_s[lost].tolist() == [12, 13, 14, 16, 17, 18]
