"""Pickles that earlier releases wrote must load, whole. Never regenerate tests/pickles; add to it."""

import io
import pickle
import subprocess
import sys

import joblib
import numpy as np
import pytest
import torch
from support.former_text import in_todays_words
from support.making import MODELS, config_of
from support.places import ROOT

from glasswave import EEGClassifier, GlasswaveError
from glasswave.data.loading import load_windows
from glasswave.models.head import Head

# Where pickles and users' YAML files of 140bf8a look for a class, and where it is now.
MOVED = {
    "data.bonn.load_bonn": "data.sources.bonn.Bonn",
    "data.copies.Augmentation": "training.augmentation.Augmentation",
    "data.own_recordings.load_annotated": "data.sources.annotated.Annotated",
    "data.own_recordings.load_folder": "data.sources.folder.Folder",
    "data.own_recordings.load_manifest": "data.sources.manifest.Manifest",
    "data.simulated.simulate": "data.sources.simulated.Simulated",
    "features.band_power.BandPower": "features.extractors.band_power.BandPower",
    "features.bands.Bands": "features.extractors.bands.Bands",
    "features.clinical.extractor.Clinical": "features.extractors.clinical.extractor.Clinical",
    "features.clinical.pairs.PairMeasures": "features.extractors.clinical.pairs.PairMeasures",
    "features.clinical.spectral.SpectralMeasures": "features.extractors.clinical.spectral.SpectralMeasures",
    "features.clinical.waveform.WaveformMeasures": "features.extractors.clinical.waveform.WaveformMeasures",
    "features.dwt.DWT": "features.transforms.dwt.transform.DWT",
    "features.dwt_coeffs.DWTCoefficients": "features.extractors.dwt_coeffs.DWTCoefficients",
    "features.dwt_coeffs.FrequentialSelection": "features.extractors.dwt_coeffs.FrequentialSelection",
    "features.dwt_stats.DWTStats": "features.extractors.dwt_stats.DWTStats",
    "features.filter_bank.FixedFilters": "features.transforms.dwt.filter_bank.FixedFilters",
    "features.filter_bank.LatticeFilters": "features.transforms.dwt.filter_bank.LatticeFilters",
    "features.pca.PCA": "features.stages.pca.PCA",
    "features.scaling.Scaler": "features.stages.scaling.Scaler",
    "features.selection.Selector": "features.stages.selection.Selector",
    "features.spectrum.Spectrum": "features.extractors.spectrum.Spectrum",
    "features.welch.Welch": "features.transforms.welch.Welch",
}
FOLDER = ROOT / "tests" / "pickles"
PICKLES = sorted(FOLDER.glob("*/*.pkl"))
ESTIMATORS = [path for path in PICKLES if path.stem.removesuffix("-learned") in MODELS]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}-{path.stem}")


def expected(path):
    with np.load(path.with_suffix(".npz")) as stored:
        return stored["x"].astype(np.float32), stored["output"], str(stored.get("text"))


def modules_named(content):
    named = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    Noting(io.BytesIO(content)).load()
    return {module for module in named if module.startswith("glasswave")}


def test_every_model_has_a_pickle():
    assert set(MODELS) == {path.stem for path in ESTIMATORS if not path.stem.endswith("-learned")}


@each(ESTIMATORS)
def test_an_estimator_gives_the_same_answers_and_pickles_again_without_inner_modules(path):
    clf, (x, probabilities, text) = pickle.loads(path.read_bytes()), expected(path)
    np.testing.assert_allclose(clf.predict_proba(x), probabilities, atol=1e-4)
    assert clf.explain() == in_todays_words(text)
    assert modules_named(again := pickle.dumps(clf)) == {"glasswave.estimator"}
    assert np.array_equal(pickle.loads(again).predict_proba(x), clf.predict_proba(x))


@each([path for path in PICKLES if path not in ESTIMATORS])
def test_a_public_transform_gives_the_same_output(path):
    transform, (x, output, _) = pickle.loads(path.read_bytes()), expected(path)
    for module in (transform, torch.jit.script(transform)):
        found = module(torch.from_numpy(x))
        found = torch.cat(found, -1) if isinstance(found, list) else found
        np.testing.assert_allclose(found.detach(), output, rtol=1e-4, atol=1e-4)


def test_old_objects_gain_the_attributes_of_todays_classes(monkeypatch):
    init = Head.__init__

    def with_new_attribute(self, n_classes):
        init(self, n_classes)
        self.added_later = 7

    monkeypatch.setattr(Head, "__init__", with_new_attribute)
    assert pickle.loads((FOLDER / "140bf8a/gmdh.pkl").read_bytes()).module_.head.added_later == 7


def test_an_old_estimator_goes_on_learning():
    clf, (x, before, _) = pickle.loads((path := FOLDER / "140bf8a/rule_neuron.pkl").read_bytes()), expected(path)
    clf.partial_fit(x, clf.predict(x))
    assert len(clf._seen[1]) == 72 + len(x)
    assert not np.allclose(clf.predict_proba(x), before)


@pytest.mark.slow
def test_old_names_load_in_a_process_that_has_not_imported_glasswave():
    program = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).level)"
    assert subprocess.check_output([sys.executable, "-c", program, FOLDER / "140bf8a/DWT.pkl"]).strip() == b"3"


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_name_leads_to_its_new_home(old, new):
    found = pickle.Unpickler(io.BytesIO()).find_class(*f"glasswave.{old}".rsplit(".", 1))
    assert f"{found.__module__}.{found.__name__}" == f"glasswave.{new}"


def test_no_import_hook_is_installed():
    assert not [finder for finder in sys.meta_path if type(finder).__module__.startswith("glasswave")]


def test_a_users_yaml_may_keep_its_old_target():
    config = config_of("data.subjects=2", "data._target_=glasswave.data.simulated.simulate")
    assert load_windows(config).digest() == load_windows(config_of("data.subjects=2")).digest()


def test_the_fitted_options_are_stored_and_not_those_set_since(tmp_path):
    clf, (x, probabilities, _) = pickle.loads((path := FOLDER / "140bf8a/knn.pkl").read_bytes()), expected(path)
    joblib.dump(clf.set_params(model="gmdh", options=None), tmp_path / "clf")
    loaded = joblib.load(tmp_path / "clf", mmap_mode="r")
    np.testing.assert_allclose(loaded.predict_proba(x), probabilities, atol=1e-4)
    assert loaded.model == "gmdh"
    assert pickle.loads(pickle.dumps(EEGClassifier("ofdt"))).get_params() == EEGClassifier("ofdt").get_params()


def test_a_newer_pickle_is_refused():
    state = pickle.loads((FOLDER / "140bf8a/knn.pkl").read_bytes()).__getstate__()
    state["_packed"]["format_version"] += 1
    with pytest.raises(GlasswaveError, match="newer format"):
        EEGClassifier().__setstate__(state)
