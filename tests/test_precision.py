"""Every model and feature set under autocast, in mixed precision, without float64 and with it as the default."""

import pickle
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
import pywt
import torch
from support.making import MODELS, QUICK, noise, rhythms, write_edf
from support.places import STORED
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning, load_run
from glasswave.config import choices, packaged
from glasswave.features.base import Layout
from glasswave.features.chain import build_features, extract
from glasswave.features.transforms.dwt import filter_bank
from glasswave.runs.export import export, probe_windows
from glasswave.runs.store import load_model
from glasswave.training.learner import Learner

# One worker, which fits each model once.
pytestmark = [pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning"), pytest.mark.xdist_group("precision")]
X, Y, GROUPS = rhythms(3, each=12)
LAYOUT = Layout(("C3", "C4"), 128.0, 256)
FEATURES = choices("features")
HALVES = [torch.bfloat16, torch.float16]


@contextmanager
def float64_default():
    torch.set_default_dtype(torch.float64)
    try:
        yield
        assert torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)


def fit(model, features=None, **options):
    options = {"trainer.max_epochs": 2, "trainer.validation_share": 0} | options
    return EEGClassifier(model, features=features, sfreq=128, channels=LAYOUT.channels, options=options).fit(X, Y)


fitted = cache(fit)


@cache
def features_of(name):
    features = build_features(packaged("features", name), LAYOUT)
    features.fit(features.extractor(torch.from_numpy(X)), torch.from_numpy(Y))
    return features


@pytest.mark.slow
@pytest.mark.parametrize(("model", "features"), [(m, None) for m in MODELS] + [("mlp", f) for f in FEATURES])
def test_a_float64_default_changes_no_fit(model, features):
    expected = fitted(model, features)
    with float64_default():
        clf = fit(model, features)
        for same in (clf, pickle.loads(pickle.dumps(clf))):
            np.testing.assert_array_equal(same.predict_proba(X), expected.predict_proba(X))
        assert clf.describe() == expected.describe()
        scripted = torch.jit.script(clf.module_)(torch.from_numpy(X))
    torch.testing.assert_close(scripted, expected.module_(torch.from_numpy(X)))


@pytest.mark.parametrize(
    ("model", "kind"),
    [(m, "torchscript") for m in MODELS] + [pytest.param("mlp", k, marks=pytest.mark.slow) for k in ("pt2", "onnx")],
)
def test_a_float64_default_changes_no_stored_run(model, kind, tmp_path):
    expected = load_model(STORED / "1" / model)
    x = probe_windows(expected.layout, 4)
    with float64_default():
        loaded = load_model(STORED / "1" / model)
        answer = loaded.network(x)
        assert export(loaded, kind, tmp_path / "model", x) < 1e-3
    torch.testing.assert_close(answer, expected.network(x), rtol=0, atol=0)


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_float64_default_changes_no_command(cli, tmp_path):
    options = [*QUICK, "preprocess.resample=100", "preprocess.notch=40", "cache=false"]

    def work(name):
        cli("train", *options, f"hydra.run.dir={name}")
        channels = load_model(tmp_path / name).layout.channels
        file = write_edf(tmp_path / "a.edf", noise(len(channels), 2560), 256, channels)
        cli("export", name, "--continuous", "--out", f"{name}.pt")
        written = [(tmp_path / name / file).read_bytes() for file in ("rules.json", "predictions.csv")]
        return written, load_run(name).predict(file).to_csv(), load_run(name).metrics["audit"]

    with float64_default():
        found = work("double")
    assert found == work("single")


@pytest.mark.parametrize("half", HALVES)
@pytest.mark.parametrize("name", FEATURES)
def test_features_stay_float32(name, half):
    features, x = features_of(name), (40 * torch.from_numpy(X)).to(half)
    expected = features(x.float())
    with torch.autocast("cpu", half):
        for given in (x, x.float()):
            torch.testing.assert_close(features(given), expected, rtol=0, atol=0)
            torch.testing.assert_close(features.extractor(given), features.extractor(x.float()), rtol=0, atol=0)


@pytest.mark.parametrize("half", HALVES)
@pytest.mark.parametrize("model", MODELS)
def test_autocast_changes_no_answer(model, half):
    stored = load_model(STORED / "1" / model)
    network, x = stored.network, probe_windows(stored.layout, 8).to(half)
    values = network.values(x.float())
    expected, decisions = network(x.float()), network.decide(values)
    with torch.autocast("cpu", half):
        torch.testing.assert_close(network(x), expected, rtol=0, atol=0)
        np.testing.assert_array_equal(network.admissible(x), decisions.admissible)
        np.testing.assert_array_equal(network.decide(network.values(x)).probabilities, decisions.probabilities)
        torch.testing.assert_close(network.head.logits(values).float().softmax(1), expected, rtol=0, atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["bf16-mixed", "16-mixed"])
@pytest.mark.parametrize(("model", "options"), [(m, {}) for m in MODELS] + [("rule_net", {"features.learnable": True})])
def test_mixed_precision_fits_as_well(model, options, precision, monkeypatch):
    expected, step, seen = fitted(model, None, **options), Learner.training_step, set()

    def watched(*arguments):
        seen.add(torch.get_autocast_dtype("cpu") if torch.is_autocast_enabled("cpu") else None)
        return step(*arguments)

    monkeypatch.setattr(Learner, "training_step", watched)
    clf = fit(model, **options, **{"trainer.precision": precision})
    half = HALVES[precision == "16-mixed"] if clf._recipe.trainer.optimizer == "adam" else None
    assert seen == {half}
    assert not any(tensor.dtype in HALVES for tensor in clf.module_.state_dict().values())
    assert np.abs(clf.predict_proba(X) - expected.predict_proba(X)).mean() < 0.02


@pytest.mark.parametrize("optimizer", ["lm", "gd"])
def test_optimisers_that_compare_losses_stay_in_float32(optimizer):
    options = {"trainer.optimizer": optimizer}
    with pytest.warns(GlasswaveWarning, match="runs in float32"):
        clf = fit("mlp", "band_power", **options, **{"trainer.precision": "16-mixed"})
    np.testing.assert_array_equal(clf.predict_proba(X), fit("mlp", "band_power", **options).predict_proba(X))


@pytest.mark.parametrize("precision", [64, "16-true"])
def test_a_precision_that_would_change_the_stored_model_is_refused(precision):
    with pytest.raises(GlasswaveError, match=r"trainer\.precision.*bf16-mixed"):
        fit("mlp", **{"trainer.precision": precision})


class LikeMps(TorchDispatchMode):
    """Takes torch's meta device for Apple's, in that it has no float64."""

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if function is torch.ops.aten._to_copy.default and kwargs.get("device") == torch.device("cpu"):
            # Meta tensors have no values to copy.
            return torch.zeros(args[0].shape, dtype=kwargs.get("dtype") or args[0].dtype)
        result = function(*args, **kwargs or {})
        for tensor in tree_leaves(result):
            if isinstance(tensor, torch.Tensor) and tensor.dtype == torch.float64:
                assert tensor.is_cpu, function
        return result


@pytest.fixture
def mps(monkeypatch):
    monkeypatch.setattr(filter_bank, "has_float64", lambda device: device.type == "cpu")
    with LikeMps(), torch.no_grad():
        yield torch.device("meta")


@pytest.mark.parametrize("name", FEATURES)
def test_features_need_no_float64_on_mps(name, mps):
    features = features_of(name)
    values = extract(features, torch.from_numpy(X).to(mps), mps)
    assert (values.device, values.shape) == (mps, (len(X), len(features.columns())))
    assert all(tensor.is_cpu for tensor in features.buffers())


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_networks_predict_without_float64_on_mps(model, mps):
    stored = load_model(STORED / "1" / model, mps)
    x = probe_windows(stored.layout, 3).to(mps)
    assert stored.network(x).device == stored.network.admissible(x).device == mps


def test_learnable_filters_keep_their_float64_on_the_cpu(mps):
    filters = filter_bank.LatticeFilters(pywt.Wavelet("db2")).to(mps)
    assert (filters.offsets.device, filters.angles.is_cpu, filters.angles.dtype) == (mps, True, torch.float64)
