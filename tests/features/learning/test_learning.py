import numpy as np
import pytest
import pywt
import torch
from scipy import signal, stats
from support.planted import between_rhythms

from glasswave.config import packaged
from glasswave.features.base import Layout, hertz
from glasswave.features.chain import build_features
from glasswave.features.extractors.sub_bands import _passband, passed_bands
from glasswave.features.learning.filters import learn_filters
from glasswave.features.learning.separation import Evidence, Labels
from glasswave.features.transforms.dwt.filter_bank import lattice
from glasswave.features.transforms.dwt.learned import LearnedDWT


def extractor_for(name, x, sfreq=128):
    return build_features(
        packaged("features", name) | {"learnable": True}, Layout(("C3", "C4"), sfreq, x.shape[2])
    ).extractor


def learned(name, x, y, groups, sfreq=128):
    extractor = extractor_for(name, x, sfreq)
    halves = [np.flatnonzero(groups % 2 == half) for half in (0, 1)]
    labels = Labels.of(torch.from_numpy(y), torch.ones(len(y)))
    learn_filters(extractor, torch.from_numpy(x), Evidence(labels, tuple(map(torch.from_numpy, halves))))
    return extractor


def random_dwt(mode="periodization"):
    dwt = LearnedDWT("db2", 3, mode, 128, 256, grows=True)
    rotations = dwt.rotation_counts(grown=True)
    dwt.untie(0.2 * torch.randn(3, max(rotations), generator=torch.Generator().manual_seed(0)), rotations)
    return dwt


def filters_of(dwt, level):
    count = dwt.rotations[level]
    offsets = dwt.filters.offsets[level, :count].detach().double()
    return lattice(torch.nn.functional.pad(dwt.filters.angles, [0, count - 2]) + offsets - offsets.mean()).numpy()


def test_separation_follows_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    y = rng.integers(0, 3, 90)
    levels = rng.normal(y[:, None] * [0, 0.5, 2], 1)
    f = stats.f_oneway(*(levels[y == label] for label in range(3))).statistic
    found = Labels.of(torch.from_numpy(y), torch.ones(90)).separation(torch.from_numpy(levels[:, None]).float().exp())
    np.testing.assert_allclose(found, np.log1p(f * 2 / 87), rtol=5e-3)


def test_each_level_is_pywavelets_with_its_own_orthogonal_filters():
    dwt = random_dwt("symmetric")
    x = np.random.default_rng(0).normal(size=(3, 256))
    assert dwt.rotations == [32, 16, 8]
    approximation = x
    expected = []
    for level in range(3):
        low, high = filters_of(dwt, level)
        np.testing.assert_allclose(
            np.correlate(low, low, "full")[len(low) - 1 :: 2], np.eye(len(low) // 2)[0], atol=1e-9
        )
        assert abs(high.sum()) < 1e-6
        approximation, detail = pywt.dwt(
            approximation, pywt.Wavelet("learned", [low[::-1], high[::-1], low, high]), "symmetric"
        )
        expected.insert(0, detail)
    for module in (dwt, torch.jit.script(dwt)):
        for found, band in zip(module(torch.from_numpy(x)), [approximation, *expected], strict=True):
            np.testing.assert_allclose(found.detach(), band, atol=1e-6)


def test_the_drawn_responses_are_those_of_the_filters():
    dwt = random_dwt()
    hz, before, after = (part.numpy() for part in dwt.curves())

    def gain(taps, level):
        return np.abs(signal.freqz(taps, worN=hz * 2**level, fs=128)[1]) ** 2 / 2

    low1, high1 = filters_of(dwt, 0)
    _, high2 = filters_of(dwt, 1)
    np.testing.assert_allclose(after[-1], gain(high1, 0), atol=1e-3)
    np.testing.assert_allclose(after[-2], gain(low1, 0) * gain(high2, 1), atol=1e-3)
    np.testing.assert_allclose(before[-1], gain(pywt.Wavelet("db2").dec_hi, 0), atol=1e-4)
    np.testing.assert_allclose(after.sum(0), 1, atol=1e-3)


def test_a_sub_band_is_named_by_its_pieces():
    hz = np.arange(20.0)
    response = np.isin(hz, [1, 2, 6, 7, 9, 10, 17, 18, 19]) * 0.8 + 0.1
    band = _passband(hz, response)
    assert hertz(band) == "1–2, 6–10, 17–19 Hz"
    assert band == (1, 19)


@pytest.mark.parametrize("hz", [(13.5, 16, 19), (8.5, 10.5, 12.5), (12, 14, 16), (21, 24, 27)])
def test_one_band_closes_in_on_the_informative_rhythm(hz):
    bands = learned("band_power", *between_rhythms(160, 0, hz)).bands
    inside = [(low, high) for _, (low, high) in bands.ranges() if hz[0] < low < hz[1] < high < hz[2]]
    assert len(inside) == 1
    assert ((bands.edges() >= bands.limits()[:, :1] - 1e-4) & (bands.edges() <= bands.limits()[:, 1:] + 1e-4)).all()


@pytest.mark.parametrize(("sfreq", "hz"), [(128, (13.5, 16, 19)), (200, (8.5, 10.5, 12.5))])
def test_a_sub_band_gains_the_informative_rhythm_and_loses_its_neighbours(sfreq, hz):
    dwt = learned("dwt_stats", *between_rhythms(160, 0, hz, sfreq), sfreq).dwt
    passes = [[any(a <= f <= b for a, b in band.pieces) for f in hz] for _, band in passed_bands(dwt, sfreq)]
    assert [False, True, False] in passes


@pytest.mark.parametrize("seed", range(3))
def test_uninformative_labels_move_no_filter_far(seed):
    extractor = learned("clinical", *between_rhythms(160, seed, weak=0))
    assert extractor.bands.start.tolist() == extractor.bands.given
    assert extractor.waveform.dwt.rotations == extractor.waveform.dwt.rotation_counts(grown=False)


def test_correlations_cover_a_band_that_has_moved():
    x, y, groups = between_rhythms(160, 0)
    extractor = learned("clinical", x, y, groups)
    edges = dict(extractor.bands.ranges())
    layout = Layout(("C3", "C4"), 128, x.shape[2])
    fixed = build_features(packaged("features", "clinical") | {"bands": edges}, layout).extractor
    columns = [index for index, column in enumerate(fixed.columns()) if column.measure in ("correlation", "power")]
    assert edges["beta1"][0] > 13.5
    x = torch.from_numpy(x[:5])
    torch.testing.assert_close(extractor(x)[:, columns], fixed(x)[:, columns], rtol=1e-3, atol=1e-4)


def test_learning_names_the_device_of_every_tensor():
    x, y, _ = between_rhythms(64, 0, seconds=2)
    extractor = extractor_for("clinical", x)
    labels = Labels.of(torch.from_numpy(y), torch.ones(64))
    x = torch.from_numpy(x)
    halves = (torch.arange(32), torch.arange(32, 64))
    with torch.device("meta"):
        learn_filters(extractor, x, Evidence(labels, halves))
        assert any("beta1" in column.name and "13–20" not in column.name for column in extractor.columns())
