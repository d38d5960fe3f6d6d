import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from support.from_text import Reader

from glasswave.config import composed
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.definitions.registry import DEFINITIONS, define
from glasswave.features.glossary import GLOSSARY

CHANNELS = ("F3", "F4", "C3", "C4")


def fitted(feature_set, sfreq, samples, **options):
    """A feature module, and simulated windows with a falling spectrum, an offset and mains noise."""
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 8, (6, len(CHANNELS), samples)) + rng.normal(0, 5, (6, 1, samples))
    x = lfilter([1], [1, -0.8], noise) + 40 + 10 * np.sin(2 * np.pi * 50 * np.arange(samples) / sfreq)
    x = torch.from_numpy(x).float()
    section = composed("scorecard", feature_set, {})["features"] | options
    features = build_features(section, Layout(CHANNELS, sfreq, samples))
    features.fit(features.extractor(x), torch.arange(len(x)) % 2)
    return features, x


@torch.no_grad()
def check_against_text(features, x):
    """Measure some columns of every kind from their definitions alone. Returns the measures that were checked."""
    values = features(x)[0].tolist()
    window = dict(zip(CHANNELS, x[0].double().numpy(), strict=True))
    kinds = {}
    for column, value in zip(features.columns(), values, strict=True):
        # Every band and scale on one channel, and one column of each measure for each way to combine channels.
        kind = column.name if column.channels == ("C4",) else (column.measure, len(column.channels))
        kinds[kind] = (column, value)
    for column, value in kinds.values():
        definition = define(column, features)
        measured = Reader(definition.text, definition.steps).value(window)
        assert measured == pytest.approx(value, rel=5e-4, abs=2e-4), (column.name, definition.text)
    return {column.measure for column, _ in kinds.values()}


def test_every_measure_of_the_glossary_has_a_definition():
    assert set(DEFINITIONS) == set(GLOSSARY)


@pytest.mark.slow
def test_every_measure_can_be_computed_from_its_text():
    checked = check_against_text(*fitted("clinical_plus", 256, 1024))
    checked |= check_against_text(*fitted("six_bands", 128, 512))
    checked |= check_against_text(*fitted("welch", 173.61, 400))
    checked |= check_against_text(*fitted("dwt_stats", 128, 300, wavelet="sym5", mode="periodization"))
    checked |= check_against_text(*fitted("dwt_coeffs", 128, 128, keep=0.5))
    assert checked == set(DEFINITIONS) - {"component"}


@pytest.mark.parametrize(
    ("sfreq", "samples", "options"),
    [
        (250, 200, {}),  # Too short for a whole segment, and mirrored before the low-pass.
        (90, 900, {"wavelet": "coif1"}),  # Too slow to need the low-pass.
        (173.61, 695, {"mains": [25], "segment_s": 1}),  # Mains bins within the bands.
        (128, 512, {"mains": []}),
        (128, 800, {"max_hz": 25, "exclude": ["theta"], "usable_hz": [3, 20]}),
        (128, 256, {"wavelet_units": "coefficients"}),  # As in earlier releases.
    ],
)
@pytest.mark.slow
def test_the_text_follows_the_rate_the_window_and_the_options(sfreq, samples, options):
    check_against_text(*fitted("clinical_plus", sfreq, samples, **options))


@pytest.mark.parametrize("feature_set", ["band_power", "welch", "dwt_stats", "dwt_coeffs"])
def test_every_feature_set_is_defined_under_an_upper_limit(feature_set):
    check_against_text(*fitted(feature_set, 128, 256, max_hz=18))


@pytest.mark.parametrize("untied", [False, True])
def test_learned_edges_and_filters_are_given(untied):
    features, x = fitted("clinical", 128, 512, learnable=True)
    dwt = features.extractor.waveform.dwt
    generator = torch.Generator().manual_seed(0)
    if untied:
        dwt.untie(torch.zeros(dwt.level, 6), [6, 5, 4, 4])
    for parameter in features.parameters():
        parameter.data.normal_(0, 0.2, generator=generator)
    check_against_text(features, x)


def test_a_component_can_be_computed_from_its_table_and_loadings():
    features, x = fitted("band_power", 128, 512, pca=2)
    column = features.columns()[1]
    steps = {step.title: step for step in define(column, features).steps}
    assert {"Spectrum", "Band power", "Input: power", "Input: relative power"} < set(steps)
    inputs = features.extractor(x)[0].tolist()
    total = 0
    for value, row, (source, weight) in zip(inputs, steps["Standard scores"].table[1:], column.loadings, strict=True):
        name, scale, mean, spread = row
        assert (name, scale) == (source.name, "log10")
        total += weight * (np.log10(value) - float(mean)) / float(spread)
    assert total == pytest.approx(float(features(x)[0, 1]), abs=1e-3)
