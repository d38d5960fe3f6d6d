"""`features.max_hz`, `features.exclude` and a given `features.usable_hz`, on simulated EEG."""

import copy
import pickle

import numpy as np
import pytest
import torch

from glasswave import EEGClassifier, GlasswaveError
from glasswave.config import choices, packaged
from glasswave.data.preprocessing import Preprocessing
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.learning.filters import learn_filters
from glasswave.features.learning.separation import Evidence, Labels
from glasswave.features.transforms.ceiling import Ceiling
from glasswave.runs.export import export
from glasswave.runs.store import StoredModel

CHANNELS = ("C3", "C4")
SFREQ = 256.0
ALL_THREE = {"max_hz": 30, "exclude": ["roughness", "gamma"], "usable_hz": [2, 100]}


def eeg(count=8, samples=512, seed=0, above_hz=0.0, exponent=0.5):
    """Return noise of 20 µV whose amplitude falls as 1 / f^exponent. It is cut from a longer signal."""
    hz = np.fft.rfftfreq(4 * samples, 1 / SFREQ)
    noise = np.random.default_rng(seed).standard_normal((count, len(CHANNELS), 4 * samples))
    x = np.fft.irfft(np.fft.rfft(noise) * (hz >= above_hz) / np.maximum(hz, 1) ** exponent)[..., :samples]
    return torch.from_numpy(20 * x / x.std()).float()


def sine(hz, size, samples=512):
    return size * torch.sin(2 * torch.pi * hz * torch.arange(samples, dtype=torch.float64) / SFREQ + 1).float()


def built(name, samples=512, **options):
    return build_features(packaged("features", name) | options, Layout(CHANNELS, SFREQ, samples))


def named(module, x):
    return dict(zip((column.name for column in module.columns()), module(x).detach().T, strict=True))


@torch.no_grad()
def assert_blind_above(extractor, max_hz, x):
    samples = x.shape[2]
    values = extractor(x)
    for added in (sine(max_hz + 3, 100, samples), 3 * eeg(len(x), samples, 1, max_hz + 3, 0)):
        moved = (extractor(x + added) - values).abs().amax(0)
        assert (moved <= 0.02 * values.std(0)).all()
    for column in extractor.columns():
        assert column.band_hz is None or column.band_hz[0] < column.band_hz[1] <= max_hz


@pytest.mark.parametrize("name", choices("features"))
@pytest.mark.parametrize(("max_hz", "samples"), [(30, 1100), (12, 205)])
def test_nothing_above_max_hz_moves_a_measure(name, max_hz, samples):
    assert_blind_above(built(name, samples, max_hz=max_hz).extractor, max_hz, eeg(samples=samples))


@pytest.mark.parametrize("name", ["band_power", "clinical_plus", "dwt_stats"])
def test_learned_filters_stay_below_max_hz(name):
    labels = torch.arange(32) % 2
    x = eeg(32) + labels[:, None, None] * (sine(24, 5) + sine(29, 50))
    extractor = built(name, max_hz=25, learnable=True).extractor
    before = copy.deepcopy(extractor)
    learn_filters(extractor, x, Evidence(Labels.of(labels, torch.ones(32)), None))
    assert not torch.equal(extractor(x), before(x))
    assert_blind_above(extractor, 25, x)


@pytest.mark.parametrize("samples", [300, 2600])
def test_the_ceiling_keeps_slower_waves_and_an_offset_in_place(samples):
    x = (5000 + sine(1, 30, samples) + sine(10, 10, samples) + sine(20, 5, samples))[None, None]
    error = Ceiling(SFREQ, samples, 30.0)(x) - x
    assert error[..., 100:-100].abs().max() < 0.6


def test_relative_power_is_the_share_of_what_lies_below_max_hz():
    x = (sine(6, 10, 1024) + sine(16, 20, 1024) + sine(40, 50, 1024)).expand(1, 2, -1)
    values = named(built("clinical", 1024, max_hz=25), x)
    assert values["power of beta1 (13–20 Hz) on C3"].item() == pytest.approx(200, rel=0.01)
    assert values["relative power of theta (4–8 Hz) on C3"].item() == pytest.approx(20, rel=0.01)
    assert {"power of beta2 (20–25 Hz) on C3", "line length (0–25 Hz) on C3"} <= values.keys()


def test_the_aperiodic_slope_does_not_read_the_fall_at_max_hz():
    values = named(built("clinical_plus", 205, max_hz=30), eeg(200, 205, exponent=1))
    (slope,) = [value for name, value in values.items() if name.startswith("aperiodic slope (13–") and "on C3" in name]
    assert slope.mean().item() == pytest.approx(2, abs=0.3)


def test_the_usable_band_and_exclude_only_drop_columns():
    x = eeg()
    whole = named(built("clinical_plus"), x)
    kept = named(built("clinical_plus", usable_hz=[2, 31], exclude=["roughness"]), x)
    texts = ("roughness", "gamma", "delta1", "(30–45 Hz)", "(32–45 Hz)")
    assert list(kept) == [name for name in whole if not any(text in name for text in texts)]
    assert all(torch.equal(values, whole[name]) for name, values in kept.items())


@pytest.mark.parametrize(
    ("name", "options"), [("band_power", {"pca": 20}), ("band_power", {"select": 20}), ("dwt_coeffs", {})]
)
def test_exclusion_comes_before_the_stages(name, options):
    module = built(name, exclude="on C3", **options)
    x = eeg(30)
    module.fit(module.extractor(x), torch.arange(30) % 2)
    assert {column.channels for column in module.columns()} == {("C4",)}
    assert torch.equal(module(x), module(torch.stack([2 * x[:, 0], x[:, 1]], 1)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["gamma", "rufness"], "max_hz": 30}, "features.exclude: no name holds 'rufness'. "),
        ({"exclude": ["C"]}, "No measure is left with features.exclude"),
        ({"max_hz": 0}, "features.max_hz=0 is not valid"),
        ({"usable_hz": [30, 1]}, "low first"),
        ({"max_hz": 10, "bands": {"fast": [20, 30]}}, "starts below features.max_hz=10"),
    ],
)
def test_a_wrong_restriction_is_named(options, message):
    with pytest.raises(GlasswaveError, match=message):
        built("band_power", **options)


@torch.no_grad()
def test_narrowing_gives_the_same_columns():
    module = built("clinical_plus", **ALL_THREE)
    x = eeg()
    whole = module(x)
    read = torch.arange(3, whole.shape[1], 17)
    narrowed = module.narrowed(read)(x)
    torch.testing.assert_close(narrowed[:, read], whole[:, read], rtol=1e-4, atol=1e-4)
    assert (narrowed == 1).float().mean() > 0.9


@pytest.fixture(scope="module")
def estimator():
    labels = np.arange(60) % 2
    x = eeg(60).numpy() + labels[:, None, None] * (sine(10, 8) + sine(40, 50)).numpy()
    options = {f"features.{key}": value for key, value in ALL_THREE.items()} | {"features.exclude": ["gamma", "theta"]}
    return EEGClassifier(features="band_power", sfreq=SFREQ, channels=CHANNELS, options=options).fit(x, labels)


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
def test_an_estimator_and_its_pickle_are_blind_above_max_hz(estimator):
    x = eeg(seed=2)
    copied = pickle.loads(pickle.dumps(estimator))
    np.testing.assert_allclose(copied.predict_proba(x + sine(40, 50)), estimator.predict_proba(x), atol=1e-6)
    assert "alpha" in copied.explain()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["torchscript", "pt2", "onnx"])
def test_exports(estimator, kind, tmp_path):
    model = StoredModel(estimator.module_, ["a", "b"], Layout(CHANNELS, SFREQ, 512), Preprocessing())
    assert export(model, kind, tmp_path / "model", eeg() + sine(10, 4) + sine(40, 50)) < 1e-3
