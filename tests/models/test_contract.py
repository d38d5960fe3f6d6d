"""What every model in conf/model must do. A new YAML file there joins this suite by itself."""

import copy
import json
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache
from subprocess import PIPE

import numpy as np
import pytest
import torch
from rich.progress import Progress
from support import evaluator
from support.designs import design
from support.making import MODELS, config_of, rhythms
from torch._subclasses.fake_tensor import FakeTensorMode

from glasswave import EEGClassifier
from glasswave.config import composed
from glasswave.data.preprocessing import Preprocessing
from glasswave.evaluation.cross_validation import summarise
from glasswave.evaluation.splits import Protocol
from glasswave.features.base import Layout
from glasswave.models.network import Network
from glasswave.models.table import FeatureTable, Samples, class_weights
from glasswave.parallel.workers import Workers
from glasswave.runs.export import export
from glasswave.runs.store import StoredModel
from glasswave.training.recipe import Recipe
from glasswave.workflows.events import EventOptions
from glasswave.workflows.folds import Training

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
every_model = pytest.mark.parametrize("model", [pytest.param(m, marks=pytest.mark.xdist_group(m)) for m in MODELS])
NAMES = np.array(["wake", "N1", "spike & wave", "ß", "10"])
LAYOUT = Layout(("C3", "C4"), 128.0, 256)
TORCH_ALONE = """
import sys, traceback
sys.modules["glasswave"] = None
import torch
for line in sys.stdin:
    folder = line.strip()
    try:
        model, x = torch.jit.load(f"{folder}/m.pt"), torch.load(f"{folder}/x.pt")
        torch.save([model(x), model.admissible(x)], f"{folder}/out.pt")
        print("done", flush=True)
    except Exception:
        print(repr(traceback.format_exc()), flush=True)
"""


def classifier(model, features=None, **options):
    options = {"trainer.max_epochs": 4, "trainer.refit": False} | options
    return EEGClassifier(model, features=features, sfreq=128, channels=LAYOUT.channels, options=options)


@cache
def fitted(model, classes):
    x, y, groups = rhythms(classes)
    return classifier(model).fit(x, NAMES[y], groups)


def unseen(classes):
    """Clear windows, and mixtures of them on which the model is in doubt."""
    x = rhythms(classes, each=8, seed=1)[0]
    return torch.from_numpy(np.concatenate([x, 0.7 * (x + np.roll(x, 1, 0))]))


@every_model
@pytest.mark.parametrize("classes", [2, 5])
def test_learns_string_labels(model, classes):
    x, y, _ = rhythms(classes, seed=1)
    clf = fitted(model, classes)
    assert clf.score(x, NAMES[y]) >= 0.85
    assert clf.classes_.tolist() == sorted(NAMES[:classes])
    assert np.allclose(clf.module_(torch.from_numpy(x)).sum(1).detach(), 1, atol=1e-5)


@every_model
def test_gradients_reach_every_parameter(model):
    network = copy.deepcopy(fitted(model, 5).module_).train()
    x = unseen(5).requires_grad_()
    y = torch.arange(len(x)) % 5
    with torch.no_grad():
        # Off any optimum, where a gradient would rightly be zero.
        for parameter in network.parameters():
            parameter += 0.01
    (network.head.loss(Samples(network.features(x), y, torch.ones(len(x)), y)) + network.head.penalty()).backward()
    for name, tensor in [*network.named_parameters(), ("the signal", x)]:
        assert tensor.grad.isfinite().all(), name
        assert tensor.grad.any(), name


@every_model
def test_same_seed_same_result(model):
    x, y, groups = rhythms(2)
    torch.manual_seed(123)
    again = classifier(model).fit(x, NAMES[y], groups)
    assert np.array_equal(again.predict_proba(unseen(2)), fitted(model, 2).predict_proba(unseen(2)))


@every_model
def test_pickles(model):
    clf = fitted(model, 2)
    assert np.array_equal(pickle.loads(pickle.dumps(clf)).predict_proba(unseen(2)), clf.predict_proba(unseen(2)))


@pytest.fixture(scope="session")
def torch_alone():
    """A process that cannot import Glasswave, and runs the model in each folder that it is sent."""
    with subprocess.Popen([sys.executable, "-c", TORCH_ALONE], stdin=PIPE, stdout=PIPE, text=True) as process:
        yield process


@every_model
@pytest.mark.slow
def test_scripted_model_runs_without_glasswave(model, torch_alone, tmp_path):
    clf, x = fitted(model, 5), unseen(5)
    export(StoredModel(clf.module_, clf.classes_.tolist(), LAYOUT, Preprocessing()), "torchscript", tmp_path / "m.pt")
    torch.save(x, tmp_path / "x.pt")
    print(tmp_path, file=torch_alone.stdin, flush=True)
    assert torch_alone.stdout.readline() == "done\n"
    probabilities, admissible = torch.load(tmp_path / "out.pt")
    assert torch.allclose(probabilities, clf.module_(x), atol=1e-5)
    assert np.array_equal(admissible, clf.predict_set(x))


def assert_described(clf, x):
    description = json.loads(json.dumps(clf.module_.describe(clf.classes_.tolist()), allow_nan=False))
    values = clf.module_.values(x)
    assert len(description["features"]) == values.shape[1]
    if description["kind"] == "importance":
        assert len(description["importance"]) == values.shape[1]
        assert sum(description["importance"]) == pytest.approx(1, abs=1e-4)
    else:
        assert np.abs(evaluator.probabilities(description, values) - clf.predict_proba(x)).max() < 1e-4
        assert clf.module_.head.activations(values).shape == (len(x), clf.size_["rules"])


@every_model
@pytest.mark.parametrize("classes", [2, 5])
def test_description_reproduces_the_model(model, classes):
    assert_described(fitted(model, classes), torch.cat([unseen(classes), 30 * unseen(classes)]))


@every_model
def test_only_the_features_said_to_be_read_count(model):
    network = fitted(model, 5).module_
    values, read = network.values(unseen(5)), network.head.features_read()
    if read is None:
        assert network.features.narrowed(read) is network.features
        return
    others = torch.ones_like(values).index_copy(1, read.unique(), values[:, read.unique()])
    assert all(map(np.array_equal, network.decide(others), network.decide(values)))


@every_model
@pytest.mark.slow
def test_works_with_other_features_that_learn(model):
    x, y, groups = rhythms(2, each=12)
    features = "band_power" if fitted(model, 2)._recipe.features["name"] == "dwt_stats" else "dwt_stats"
    options = {"features.learnable": True, "trainer.validation_share": 0, "trainer.max_epochs": 1}
    clf = classifier(model, features, **options).fit(x, NAMES[y], groups)
    assert all(parameter.any() for parameter in clf.module_.features.parameters())
    assert_described(clf, unseen(2))


@every_model
def test_forward_stays_on_the_device(model):
    network = copy.deepcopy(fitted(model, 5).module_)
    with FakeTensorMode(), torch.no_grad():
        for module in network.modules():
            for store in (module._parameters, module._buffers):
                store.update({name: torch.empty(t.shape, dtype=t.dtype, device="cuda") for name, t in store.items()})
        x = torch.empty(3, 2, 256, device="cuda")
        for output in (network(x), network.admissible(x)):
            assert (output.device.type, output.shape) == ("cuda", (3, 5))


@every_model
def test_structure_learning_makes_no_tensor_without_a_device(model):
    x, y, groups = map(torch.from_numpy, rhythms(3))
    recipe = fitted(model, 2)._recipe
    network = Network(recipe.features, recipe.model, LAYOUT, 3)
    with torch.device("meta"), torch.no_grad():
        network.features.fit(network.features.extractor(x), y)
        samples = Samples(network.features(x), y, class_weights(y, True), groups)
        table, head = FeatureTable(samples, network.features.columns(), np.random.default_rng(0)), network.head
        head.scaler.fit(samples.x, table.columns)
        head.build(table)
        while head.growing:
            head.grow(table)
        head.project()
        assert (head.loss(samples) + head.penalty()).isfinite()
        head.finish(table)
    assert {tensor.device.type for tensor in network.state_dict().values()} == {"cpu"}


def signed_subjects(count=24, each=6):
    """Each subject has rhythms of its own sizes, by which it is easily known, and a label drawn by lot."""
    rng, windows = np.random.default_rng(0), design([["0" * each]] * count + [["1"]])
    subject = np.arange(count).repeat(each)
    waves = np.sin(2 * np.pi * np.array([[2.5], [6], [11], [17], [25]]) * np.arange(256) / 128)
    x = (rng.lognormal(3, 0.6, (count, 2, 5)) @ waves)[subject] + rng.normal(0, 1, (len(subject), 2, 256))
    labels = rng.permutation(np.arange(count) % 2)[subject]
    windows = windows.repeated(np.arange(len(x)), x.astype(np.float32))
    return replace(windows, labels=labels, channels=LAYOUT.channels, sfreq=LAYOUT.sfreq)


@every_model
@pytest.mark.slow
def test_shuffled_labels_score_at_chance(model, tmp_path):
    windows = signed_subjects()
    options = {"trainer.max_epochs": 4, "trainer.validation_share": 0, "augment.copies": 1, "augment.noise": 0.01}
    recipe = Recipe.from_config(composed(model, "four_bands", options) | {"seed": 0})
    training = Training(recipe, EventOptions(**config_of()["events"]), recipe.inputs(windows), tmp_path)
    folds, _ = training.run(Protocol("grouped", 2, 0).splits(windows), Workers(bar=Progress(disable=True)))
    # A guess for each of 24 subjects has a standard deviation of 0.1. A card sees through such labels, and stays empty.
    assert summarise(windows, folds, gives_sets=False)["window"]["balanced_accuracy"] < 0.7
    # A leak would pay: without the subjects' ids, their other windows give the labels away.
    x, y = windows.x, windows.labels
    assert classifier(model, "four_bands", **options).fit(x[::2], y[::2]).score(x[1::2], y[1::2]) > 0.75


@every_model
@pytest.mark.slow
def test_a_rare_class_is_not_drowned(model):
    """Each rare window is also there three times under the common label, so only the class weights speak for it."""
    x, rhythm, _ = rhythms(2, each=120)
    plain, contested = x[rhythm == 0], x[rhythm == 1][:8]
    x, y = np.concatenate([plain, contested.repeat(4, 0)]), np.r_[[0] * 120, [0, 0, 0, 1] * 8]
    groups = np.r_[np.arange(120) % 8, np.arange(8).repeat(4)]
    clf = classifier(model, **{"trainer.validation_share": 0, "trainer.max_epochs": 12}).fit(x, y, groups)
    assert clf.score(contested, [1] * 8) > 0.8
    assert clf.score(plain, [0] * 120) > 0.8


@every_model
def test_a_flat_window_gets_finite_probabilities(model):
    assert np.isfinite(fitted(model, 2).predict_proba(np.zeros((2, 2, 256)))).all()
