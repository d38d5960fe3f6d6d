"""The exports of a model with context, against context by brute force."""

import io

import numpy as np
import pytest
import torch
from support.context import brute_force
from support.making import config_of, noise

from glasswave import GlasswaveError
from glasswave.data.preprocessing import Preprocessing
from glasswave.features.base import Layout
from glasswave.models.head import Head
from glasswave.models.network import Network
from glasswave.runs.continuous_context import ContinuousInContext, measures_read
from glasswave.runs.export import export, exporting_quietly, write_pt2
from glasswave.runs.store import StoredModel
from glasswave.runs.traced_context import _Block, traced_in_context
from glasswave.workflows.deploy import _stream
from glasswave.workflows.predict import windower_for

NAMES, RATE, SAMPLES = ["C3", "C4"], 128, 128
LAYOUT = Layout(tuple(NAMES), RATE, SAMPLES)
CONFIG = config_of("features=band_power", "features.usable_hz=null")
PAST = {"baseline": "past", "mean_s": [3, 7], "past_s": [2, 9]}


class Echo(Head):
    """Answers with the very values that it reads."""

    def __init__(self, read):
        super().__init__(len(read))
        self.read = torch.nn.Buffer(read)

    def forward(self, x):
        return x.index_select(1, self.read)

    def features_read(self):
        return self.read


def model_with(context, **features):
    network = Network(CONFIG["features"] | features | {"context": context}, CONFIG["model"], LAYOUT, 2)
    n_measures = len(network.features.extractor.columns())
    # A power and a relative power, in every form.
    read = (n_measures * torch.arange(network.features.context.n_blocks)[:, None] + torch.tensor([2, 19])).flatten()
    network.head = Echo(read)
    return StoredModel(network.eval(), list(map(str, read)), LAYOUT, Preprocessing().resolve(NAMES, RATE))


def recording(seconds=30, seed=0):
    """Simulated signal that grows louder, with a gap in windows 0 and 11, and a flat channel in 17 to 25."""
    signal = noise(2, seconds * RATE + 50, seed) * np.linspace(1, 4 + seed, seconds * RATE + 50)
    signal[0, 5] = signal[1, 11 * RATE + 3 : 11 * RATE + 9] = np.nan
    signal[0, 17 * RATE : 26 * RATE] = 7
    return torch.from_numpy(signal)


def module_of(model, block=4):
    windower = windower_for(model, _stream(recording().numpy(), NAMES, RATE))
    return ContinuousInContext(model, windower, block).eval()


def scripted(model):
    saved = io.BytesIO()
    torch.jit.save(torch.jit.script(module_of(model)), saved)
    return torch.jit.load(io.BytesIO(saved.getvalue()))


def measured(model, signal, firsts=None):
    """The sound windows' measures and starts, and which windows are sound."""
    firsts = np.arange(signal.shape[1] // SAMPLES) * SAMPLES if firsts is None else np.asarray(firsts)
    x = torch.stack([signal[:, first : first + SAMPLES] for first in firsts]).float()
    sound = (x.std(2) > 0).all(1).numpy()
    return model.network.features.extractor(x[sound]).numpy(), firsts[sound] / RATE, sound


def assert_in_context(got, model, own, grid, pool=None):
    context = model.network.features.context
    options = context.options.as_section()
    values, start_s, sound = own
    expected = brute_force(values, start_s, *grid[:2], context.log.numpy(), 1.0, **options, pool=pool)
    assert got.isnan().all(1).tolist() == (~sound).tolist()
    np.testing.assert_allclose(got[sound], expected[:, model.network.head.read], rtol=1e-4, atol=1e-6)


@pytest.fixture(autouse=True)
def _unoptimised():
    with exporting_quietly():
        yield


@pytest.mark.parametrize("context", [PAST, {"baseline": "recording"}, {"mean_s": 5}])
def test_a_recording_is_read_in_context_without_its_unsound_windows(context):
    model = model_with(context)
    grid = measured(model, recording())
    assert np.flatnonzero(~grid[2]).tolist() == [0, 11, *range(17, 26)]
    module = scripted(model)
    assert_in_context(module(recording()), model, grid, grid)
    assert module.measures(recording()).shape == (30, 2)
    assert module(torch.zeros(2, 5 * SAMPLES)).isnan().all()


def test_a_subject_has_the_baseline_of_all_its_recordings():
    model = model_with({"baseline": "subject", "mean_s": 4})
    module = scripted(model)
    grid = measured(model, recording())
    pool = np.vstack([grid[0], measured(model, recording(40, seed=3))[0]])
    assert_in_context(module(recording(), module.measures(recording(40, seed=3))), model, grid, grid, pool)
    assert_in_context(module(recording()), model, grid, grid)
    with pytest.raises(torch.jit.Error, match="others must be what"):
        module(recording(), recording())


def test_trials_are_read_against_the_grid():
    model = model_with(PAST)
    firsts = [3400, 200, 1390, 1000]
    got = module_of(model).at(recording(), torch.tensor([*firsts, -1, 3800]) / RATE)
    assert got[4:].isnan().all()
    assert_in_context(got[:4], model, measured(model, recording(), firsts), measured(model, recording()))


def test_epochs_are_their_own_grid():
    model = model_with({"baseline": "recording", "mean_s": 8})
    firsts = np.array([1, 4, 8, 11, 14, 27]) * RATE
    epochs = torch.stack([recording()[:, first : first + 2 * SAMPLES + 9] for first in firsts])
    got = module_of(model).epochs(epochs, torch.tensor(firsts / RATE), 0.25)
    grid = measured(model, recording(), np.sort([*firsts, *firsts + SAMPLES]))
    assert_in_context(got, model, measured(model, recording(), firsts + RATE // 4), grid)


def test_windows_alone_are_refused(tmp_path):
    model = model_with({"baseline": "recording"})
    for windows in (torch.randn(8, 2, SAMPLES), torch.randn(2, SAMPLES)):
        with pytest.raises(ValueError, match=r"context.baseline=recording.*whole raw recording"):
            module_of(model)(windows)
    with pytest.raises(ValueError, match="Only a model with context"):
        module_of(model)(recording(), torch.ones(3, 2))
    for kind in ("torchscript", "pt2", "onnx"):
        with pytest.raises(GlasswaveError, match=r"context.baseline=recording.*--continuous"):
            export(model, kind, tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_only_the_measures_behind_a_selection_are_kept():
    network = model_with({"mean_s": 5}, select=3).network
    n_measures = len(network.features.extractor.columns())
    network.features.stages[0].assign(chosen=torch.tensor([4, n_measures + 7, n_measures + 1]))
    network.head = Echo(torch.tensor([0, 2]))
    assert measures_read(network).tolist() == [1, 4]
    assert len(measures_read(model_with({"mean_s": 5}, pca=2).network)) == n_measures


@pytest.mark.slow
def test_the_pt2_form_gives_the_same(tmp_path):
    model = model_with({"baseline": "subject", "mean_s": [3, 7]})
    program = write_pt2(traced_in_context(module_of(model)), tmp_path / "model.pt2", "{}")
    grid = measured(model, recording())
    alone, _ = program(recording(), torch.empty(0, 2))
    assert_in_context(alone, model, grid, grid)
    _, others = program(recording(41, seed=3), torch.empty(0, 2))
    pool = np.vstack([grid[0], measured(model, recording(41, seed=3))[0]])
    assert_in_context(program(recording(), others)[0], model, grid, grid, pool)


def test_a_block_of_the_pt2_form_has_the_past_baseline():
    model = model_with(PAST)
    module = module_of(model)
    block = _Block(module)
    measures = torch.cat([torch.full([block.n_earlier, 2], torch.nan), module.measures(recording())])
    grid = measured(model, recording())
    assert_in_context(block(measures, torch.ones(2)), model, grid, grid)
