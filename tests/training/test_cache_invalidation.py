"""What is read from the feature cache is what would be computed, whatever has changed."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.corpus import write_corpus
from support.making import config_of

from glasswave.config import FIXED_KEYS, choices, composed, packaged
from glasswave.data.loading import load_windows
from glasswave.data.recordings import cutting
from glasswave.features.chain import build_features
from glasswave.system import cache
from glasswave.training import feature_store
from glasswave.training.feature_store import Storage
from glasswave.training.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
# For every option that is no switch, a value that no feature set has by default.
OTHER = {
    "bands": {"slow": [1, 7], "fast": [7, 21]},
    "channels": ["O1", "C3"],
    "evoked_hz": [2, 9],
    "flicker_hz": [11],
    "high_hz": 20,
    "keep": 0.2,
    "level": 2,
    "low_hz": 3,
    "mains": [25],
    "max_features": 7,
    "max_hz": 22,
    "min_count": 2,
    "mode": "zero",
    "nperseg": 64,
    "segment_s": 0.5,
    "threshold": 30,
    "usable_hz": [5, 25],
    "wavelet": "sym3",
    "wavelet_units": "coefficients",
}
FITTED_IN_EACH_FOLD = {"pca": 2, "select": 3}
COPIES = {"augment.copies": 1}


@pytest.fixture(scope="module")
def windows():
    return load_windows(config_of("data.subjects=2", "data.windows=2", "data.window_s=2"))


@pytest.fixture
def cost(windows, tmp_path, monkeypatch):
    """How many windows and copies are extracted despite the cache. Their values must be those without a cache."""
    counts, extract = [], feature_store.extract
    monkeypatch.setattr(feature_store, "extract", lambda *given: counts.append(len(given[1])) or extract(*given))

    def spent(features="four_bands", options=None, seed=0, windows=windows):
        recipe = Recipe.from_config(composed("knn", features, options or {}) | {"seed": seed})

        def values(storage):
            counts.clear()
            inputs = recipe.inputs(windows, storage=storage)
            return inputs.samples(np.arange(len(windows.x)), balanced=True, copies=True).x

        np.testing.assert_array_equal(values(Storage()), values(Storage(cache.ArrayStore(tmp_path / "cache"))))
        return sum(counts)

    return spent


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Changes a source file, in a copy of the package that the cache takes for the package."""
    package = Path(cache.__file__).parents[1]
    copy = shutil.copytree(package, tmp_path / "package", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache, "__file__", str(copy / "system" / "cache.py"))

    def change(name):
        (copy / name).write_bytes((copy / name).read_bytes() + b"# changed\n")
        cache.code_digest.cache_clear()

    yield change
    cache.code_digest.cache_clear()


@pytest.mark.parametrize("features", choices("features"))
@pytest.mark.slow
def test_every_option_of_an_extractor_has_its_own_entry(features, cost, windows):
    assert [cost(features), cost(features)] == [12, 0]
    first_column = build_features(packaged("features", features), windows.layout).extractor.columns()[0]
    others = OTHER | {"exclude": [first_column.name]}
    for key, default in packaged("features", features).items():
        if key in FITTED_IN_EACH_FOLD:
            assert cost(features, {f"features.{key}": FITTED_IN_EACH_FOLD[key]}) == 0, key
        elif key not in (*FIXED_KEYS, "learnable"):
            other = not default if isinstance(default, bool) else others[key]
            assert cost(features, {f"features.{key}": other}) == 12, key


def test_the_same_samples_at_another_rate_or_under_other_names_are_extracted_again(cost, windows):
    assert cost("six_bands", COPIES) == 24
    assert cost("six_bands", COPIES, windows=replace(windows, sfreq=100.0)) == 24
    assert cost("six_bands", COPIES, windows=replace(windows, channels=windows.channels[::-1])) == 24


def test_copies_are_made_again_for_another_seed_setting_signal_or_labelling(cost, windows):
    assert [cost(options=COPIES), cost(options=COPIES), cost(options=COPIES, seed=1)] == [24, 0, 12]
    for change in ({"augment.noise": 0.3}, {"augment.absolute": True}):
        assert cost(options=COPIES | change) == 12, change
    assert [cost("dwt_stats", COPIES | {"augment.crop": crop}) for crop in (1, 0.5)] == [24, 12]
    assert cost(options=COPIES | {"features.relative": True}) == 24
    assert cost(options=COPIES, windows=replace(windows, x=2 * windows.x)) == 24
    assert cost(options=COPIES, windows=replace(windows, labels=np.roll(windows.labels, 1))) == 12


def test_features_and_copies_die_with_the_code_that_made_them(cost, edit):
    assert cost(options=COPIES) == 24
    for name, again in {
        "features/extractors/band_power.py": 24,
        "features/transforms/welch.py": 24,
        # It says which channels are picked, paired and pooled into regions.
        "io/channels/names.py": 24,
        "training/augmentation.py": 12,
        "models/neural/knn.py": 0,
    }.items():
        edit(name)
        assert cost(options=COPIES) == again, name


def test_a_file_is_read_again_once_the_code_that_reads_it_has_changed(edit, tmp_path, monkeypatch):
    config, survey, read = config_of(*write_corpus(tmp_path / "eeg", 2, seconds=4)), cutting._survey, []
    monkeypatch.setattr(cutting, "_survey", lambda *given: read.append(1) or survey(*given))
    streaming = cutting.Streaming(cache=cache.ArrayStore(tmp_path / "cache"), always=True)
    load_windows(config, streaming)
    for name, again in {"io/channels/names.py": 2, "data/preprocessing.py": 2, "models/neural/knn.py": 0}.items():
        edit(name)
        read.clear()
        load_windows(config, streaming)
        assert len(read) == again, name
