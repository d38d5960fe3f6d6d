import numpy as np
import pytest
import pywt
import scipy.stats
import torch
from sklearn.decomposition import PCA
from support.making import rhythms

from glasswave.config import choices, packaged
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.extractors.dwt_coeffs import hard_threshold


def fitted(name, x, sfreq=128.0, channels=("C3", "C4"), labels=None, **options):
    x = torch.as_tensor(x, dtype=torch.float32)
    module = build_features(packaged("features", name) | options, Layout(channels, sfreq, x.shape[2]))
    module.fit(module.extractor(x), torch.arange(len(x)) % 2 if labels is None else torch.as_tensor(labels))
    return module


def named(name, x, *arguments, **options):
    module = fitted(name, x, *arguments, **options)
    values = module(torch.as_tensor(x, dtype=torch.float32)).detach().numpy()
    return {column.name: values[:, index] for index, column in enumerate(module.columns())}


def sine(hz, size, sfreq=128, samples=1024):
    return size * np.sin(2 * np.pi * hz * np.arange(samples) / sfreq)


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize("name", choices("features"))
@pytest.mark.parametrize(("sfreq", "samples"), [(128.0, 256), (50.0, 16), (173.61, 601), (2048.0, 500)])
def test_every_set_names_its_columns_and_scripts(name, sfreq, samples):
    x = torch.from_numpy(rhythms(2, 6, samples=samples)[0])
    module = fitted(name, x, sfreq)
    values = module(x)
    assert values.isfinite().all()
    assert len({column.name for column in module.columns()}) == values.shape[1]
    assert torch.allclose(torch.jit.script(module)(x), values)


def test_dwt_stats_equal_pywavelets():
    x = rhythms(2, 3)[0]
    values = named("dwt_stats", x, 173.61, wavelet_units="coefficients")
    d4 = pywt.wavedec(x[:, 1], "db2", level=4)[1]
    expected = {"max": d4.max(1), "min": d4.min(1), "mean": d4.mean(1), "std": d4.std(1, ddof=1)}
    assert len(values) == 40
    for measure, column in expected.items():
        np.testing.assert_allclose(values[f"{measure} of D4 (5.4–10.9 Hz) on C4"], column, atol=1e-3)


@pytest.mark.parametrize("name", ["clinical", "clinical_plus", "dwt_stats"])
@pytest.mark.parametrize(("hz", "band"), [(1, "A4 (0–4 Hz)"), (5.7, "D4 (4–8 Hz)"), (22.7, "D2 (16–32 Hz)")])
def test_the_std_of_a_sub_band_is_that_of_its_sine(name, hz, band):
    x = np.array([[sine(hz, 10, samples=4096)]] * 2)
    values = named(name, x, channels=("Cz",), wavelet="db8")
    assert values[f"std of {band} on Cz"][0] == pytest.approx(x.std(), rel=0.05)


def test_the_extremes_and_the_mean_of_the_approximation_are_those_of_the_signal():
    values = named("dwt_stats", np.array([[5 + sine(0.25, 10)]] * 2), channels=("Cz",))
    measured = [values[f"{measure} of A4 (0–4 Hz) on Cz"][0] for measure in ("max", "min", "mean")]
    assert measured == pytest.approx([15, -5, 5], abs=0.2)


def test_band_power_of_sines():
    x = np.array([[sine(10, 20) + sine(6, 10), sine(10, -20)]] * 2)
    values = named("six_bands", x)
    assert len(values) == 36
    assert values["power of alpha (7.5–13.5 Hz) on C3"][0] == pytest.approx(200, rel=1e-3)
    assert values["relative power of theta (3.5–7.5 Hz) on C3"][0] == pytest.approx(20, rel=1e-3)
    assert values["relative power of theta (3.5–7.5 Hz) on C3+C4"][0] == pytest.approx(100, rel=1e-3)
    assert len(named("four_bands", rhythms(2, 2, channels=19)[0], channels=tuple("ABCDEFGHIJKLMNOPQRS"))) == 76


def test_coefficients_follow_the_frequential_selection():
    x = rhythms(2, 10)[0]
    coefficients = np.concatenate(pywt.wavedec(x - x.mean(2, keepdims=True), "db5", level=4), 2)
    passing = np.abs(coefficients) >= 30
    places = passing.sum((0, 1)) >= 12
    values = np.array(list(named("dwt_coeffs", x, threshold=30, min_count=12).values())).T
    assert 0 < places.sum() < len(places)
    np.testing.assert_allclose(values, (coefficients * passing)[:, :, places].reshape(len(x), -1), atol=1e-3)
    relative = fitted("dwt_coeffs", x).stages[0].threshold.item()
    assert (np.abs(coefficients) >= relative).mean() == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
def test_a_coefficient_traces_back_to_the_samples_that_it_depends_on(mode):
    extractor = fitted("dwt_coeffs", rhythms(2, 2, channels=1)[0], channels=("Cz",), mode=mode).extractor
    depends = np.concatenate(pywt.wavedec(np.eye(256), "db5", mode, level=4), 1).T != 0
    for column, samples in zip(extractor.columns(), depends, strict=True):
        first, last = np.flatnonzero(samples)[[0, -1]]
        assert column.span_s == (first / 128, (last + 1) / 128)


def test_hard_threshold_has_a_gradient_just_below_it():
    x = torch.tensor([-3.0, 0.9, 1.1], requires_grad=True)
    kept = hard_threshold(x, torch.tensor(1.0))
    kept.sum().backward()
    assert kept.tolist() == pytest.approx([-3, 0, 1.1])
    assert x.grad[1] > 0.5


@pytest.mark.parametrize("each", [8, 60])
def test_pca_equals_scikit_learn_and_keeps_kaisers_components(each):
    x = rhythms(5, each, samples=512)[0]
    spectra = scipy.stats.zscore(np.log10(np.array(list(named("welch", x).values()), dtype=float).T))
    reference = PCA().fit(spectra)
    count = (reference.explained_variance_ > reference.explained_variance_.sum() / spectra.shape[1]).sum()
    values = np.array(list(named("welch", x, pca="kaiser").values())).T
    np.testing.assert_allclose(np.abs(values), np.abs(reference.transform(spectra)[:, :count]), atol=2e-3)


def test_selectors_keep_the_informative_features():
    x, y, _ = rhythms(2)
    x[:, 0] = np.random.default_rng(0).normal(0, 10, x[:, 0].shape)
    assert [column.channels for column in fitted("band_power", x, labels=y, select="reduct").columns()] == [("C4",)]
    assert [column.channels for column in fitted("band_power", x, labels=y, select=3).columns()] == [("C4",)] * 3


def test_clinical_measures_of_known_signals():
    alpha = sine(11, 20, samples=4096)
    hiss = np.random.default_rng(0).normal(0, 10, 4096)
    x = np.array([[alpha, -alpha / 2, hiss]] * 2)
    values = {name: column[0] for name, column in named("clinical", x, channels=("C3", "C4", "Cz")).items()}
    expected = {
        "power of alpha2 (10–13 Hz) on C3": 200,
        "peak frequency (4–20 Hz) on C3": 11,
        "median frequency (0.5–45 Hz) on C3": 11,
        "Hjorth activity (0.5–45 Hz) on C3": 200,
        "Hjorth mobility (0.5–45 Hz) on C3": 11,
        "Hjorth complexity (0.5–45 Hz) on C3": 1,
        "line length (0–45 Hz) on C3": np.abs(np.diff(alpha)).mean() * 128,
        "kurtosis of the signal (0–45 Hz) on C3": 1.5,
        "asymmetry of alpha2 (10–13 Hz) on C3 over C4": 4,
        "correlation of alpha2 (10–13 Hz) between C3 and C4": -1,
        "90% edge frequency (0.5–45 Hz) on Cz": 40.5,
        "spectral entropy (0.5–45 Hz) on Cz": 1,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=0.02)


def test_clinical_sub_band_moments_equal_scipy():
    x = np.random.default_rng(0).exponential(20, (3, 1, 512))
    values = named("clinical", x, channels=("Cz",), mains=[])
    approximation = pywt.wavedec(x[:, 0], "db4", level=4)[0]
    np.testing.assert_allclose(values["skewness of A4 (0–4 Hz) on Cz"], scipy.stats.skew(approximation, 1), atol=1e-3)
    kurtosis = scipy.stats.kurtosis(approximation, 1, fisher=False)
    np.testing.assert_allclose(values["kurtosis of A4 (0–4 Hz) on Cz"], kurtosis, rtol=1e-3)


@pytest.mark.parametrize("hz", [50, 60])
def test_clinical_features_ignore_the_mains(hz):
    x = rhythms(2, 20, samples=1024, sfreq=256)[0]

    def shift(**options):
        clean, humming = (named("clinical", signal, 256.0, **options) for signal in (x, x + sine(hz, 10, 256)))
        return max(abs((humming[name] - clean[name]).mean()) / clean[name].std() for name in clean)

    assert shift() < 0.15
    assert shift(mains=[]) > 1


@pytest.mark.parametrize("channels", [("Cz",), ("C3", "C4", "Cz"), tuple(f"P{number}" for number in range(1, 27))])
@pytest.mark.parametrize("options", [{}, {"correlations": False}, {"learnable": True}, {"select": 40}])
def test_narrowed_clinical_features_keep_the_columns_that_are_read(channels, options):
    x = torch.from_numpy(rhythms(2, 3, channels=len(channels), samples=512)[0])
    rng = np.random.default_rng(0)
    module = fitted("clinical", x, channels=channels, **options)
    whole = module(x)
    for count in (0, 1, 1, 2, 2, 5, 5, 20, 40, whole.shape[1]):
        read = torch.from_numpy(rng.choice(whole.shape[1], count, replace=False))
        values = module.narrowed(read)(x)
        assert values.shape == whole.shape
        assert values.isfinite().all()
        assert torch.allclose(values[:, read], whole[:, read], rtol=1e-4, atol=1e-5)


def test_narrowed_clinical_features_skip_the_other_channels_and_pairs():
    x = torch.from_numpy(rhythms(2, 3, channels=3)[0])
    module = fitted("clinical", x, channels=("C3", "C4", "Cz"))
    names = [column.name for column in module.columns()]
    values = module.narrowed(torch.tensor([names.index("line length (0–45 Hz) on C4")]))(x)
    skipped = {name for name, column in zip(names, values.T, strict=True) if (column == 1).all()}
    assert {"line length (0–45 Hz) on C3", "correlation of theta (4–8 Hz) between C3 and Cz"} <= skipped
