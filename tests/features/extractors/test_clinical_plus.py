import numpy as np
import pytest
import scipy.signal
import scipy.stats
import torch
from support.making import rhythms

from glasswave.config import choices, packaged
from glasswave.features.anatomy import regions
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.glossary import GLOSSARY

CHANNELS = ("F3", "F4", "Fz", "T3", "T6", "C3", "O1", "O2")


def module_for(x, sfreq=128.0, channels=("Cz",), name="clinical_plus", **options):
    return build_features(packaged("features", name) | options, Layout(channels, sfreq, x.shape[2]))


def named(x, *arguments, **options):
    module = module_for(x, *arguments, **options)
    values = module(torch.as_tensor(x, dtype=torch.float32)).detach().numpy()
    return {column.name: values[:, index] for index, column in enumerate(module.columns())}


def test_it_starts_with_all_of_clinical():
    x = rhythms(2, 2, channels=8)[0]
    old, new = (named(x, 128.0, CHANNELS, name) for name in ("clinical", "clinical_plus"))
    assert list(new)[: len(old)] == list(old)
    assert all(np.array_equal(new[name], values) for name, values in old.items())


@pytest.mark.parametrize("sfreq", [128.0, 500.0])
def test_envelope_quantiles_equal_those_of_the_hilbert_transform(sfreq):
    time = np.arange(int(41 * sfreq)) / sfreq
    x = (20 + 15 * np.sin(2 * np.pi * 0.225 * time)) * np.sin(2 * np.pi * 16.5 * time)
    values = named(x[None, None] + 500, sfreq)
    inside = (time > 0.5) & (time < 40.5)  # Where a filter of one second fits.
    quiet, median, burst = np.quantile(np.abs(scipy.signal.hilbert(x))[inside], [0.1, 0.5, 0.9])
    expected = {"quiet amplitude": quiet, "median amplitude": median, "burst amplitude": burst}
    for measure, value in (expected | {"burstiness": burst / quiet}).items():
        assert values[f"{measure} of beta1 (13–20 Hz) on Cz"][0] == pytest.approx(value, rel=0.04)
    assert values["burst amplitude of theta (4–8 Hz) on Cz"][0] < 0.2


def test_the_aperiodic_line_equals_a_fit_to_scipys_spectrum_and_a_rhythm_stands_out():
    rng = np.random.default_rng(0)
    hz = np.fft.rfftfreq(8192, 1 / 128)
    x = np.fft.irfft(np.fft.rfft(rng.normal(0, 100, 8192)) / np.maximum(hz, 0.5) ** 0.75)
    x += 15 * np.sin(2 * np.pi * 11 * np.arange(8192) / 128)
    values = named(x[None, None])
    hz, density = scipy.signal.welch(x, 128, nperseg=256)
    inside = (hz >= 2) & (hz <= 40)
    line = np.polyfit(np.log10(hz[inside]), np.log10(density[inside]), 1)
    expected = {
        "aperiodic slope (2–40 Hz)": -line[0],
        "aperiodic level (2–40 Hz)": 10 * line[1],
        "rhythm frequency (4–20 Hz)": 11,
        "rhythm height (4–20 Hz)": 10 * (np.log10(density[hz == 11][0]) - np.polyval(line, np.log10(11))),
    }
    assert {name: values[f"{name} on Cz"][0] for name in expected} == pytest.approx(expected, rel=2e-3)
    assert values["aperiodic slope (20–45 Hz) on Cz"][0] == pytest.approx(1.5, abs=0.2)


def test_waveform_shape_of_a_sawtooth_and_a_sine():
    time = np.arange(2000) / 100
    slow_rise = 50 * scipy.signal.sawtooth(2 * np.pi * time, 0.75)
    values = named(np.array([slow_rise, -slow_rise, 50 * np.sin(2 * np.pi * 3 * time)])[:, None], 100.0)
    assert values["rise–fall imbalance at 10 ms on Cz"] == pytest.approx([48, -48, 0], abs=2)
    for ms in (10, 40, 160):
        assert values[f"roughness at {ms} ms on Cz"][2] == pytest.approx(2 * np.sin(np.pi * 3 * ms / 1000), rel=0.02)


def test_time_locked_amplitudes_and_their_differences():
    x = np.random.default_rng(0).normal(300, 20, (3, 2, 150))
    values = named(x, 100.0, ("F7", "F8"))
    left, right = (x[:, :, 50:100].mean(2) - x[:, :, :20].mean(2)).T
    np.testing.assert_allclose(values["mean amplitude (0.5–1 s) on F7"], left, atol=1e-3)
    np.testing.assert_allclose(values["mean amplitude (0.5–1 s) on F7 minus F8"], left - right, atol=1e-3)
    assert "mean amplitude (1–2 s) on F7" not in values


def test_regions_and_their_means():
    expected = {"frontal": [0, 1, 2], "temporal": [3, 4], "posterior": [6, 7], "left": [0, 3, 5, 6], "right": [1, 4, 7]}
    assert regions(Layout(CHANNELS, 128, 256).channel_sites()) == expected
    assert regions(Layout(("EEG Fp1-F7", "F7-T3", "T10-O2", "ch4"), 128, 256).channel_sites()) == {"frontal": [0, 1]}
    values = named(rhythms(2, 2, channels=8)[0], 128.0, CHANNELS)
    for measure, mean in (("power of theta (4–8 Hz)", scipy.stats.gmean), ("aperiodic slope (1–8 Hz)", np.mean)):
        each = [values[f"{measure} on {channel}"] for channel in CHANNELS[:3]]
        np.testing.assert_allclose(values[f"{measure} over frontal channels"], mean(each, 0), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("hz", [50, 60])
def test_the_mains_and_an_offset_are_not_seen(hz):
    x = rhythms(2, 20, channels=1, samples=1024, sfreq=256)[0]
    clean = named(x, 256.0)
    spoiled = named(x + 900 + 10 * np.sin(2 * np.pi * hz * np.arange(1024) / 256), 256.0)
    assert max(abs((spoiled[name] - clean[name]).mean()) / clean[name].std() for name in clean) < 0.25


def test_every_feature_has_a_gradient_even_on_a_flat_window():
    x = torch.from_numpy(rhythms(2, 1)[0]).requires_grad_()
    module = module_for(x, 128.0, ("C3", "C4"), learnable=True)
    assert torch.autograd.functional.jacobian(module, x[:1], vectorize=True)[0].flatten(1).any(1).all()
    flat = torch.zeros(1, 2, 256, requires_grad=True)
    module(flat).sum().backward()
    assert flat.grad.isfinite().all()


@pytest.mark.parametrize("channels", [("Cz",), CHANNELS])
@pytest.mark.parametrize("samples", [16, 256])
def test_narrowed_features_keep_the_columns_that_are_read(channels, samples):
    x = torch.from_numpy(rhythms(2, 3, channels=len(channels), samples=samples)[0])
    rng = np.random.default_rng(0)
    module = module_for(x, 128.0, channels)
    whole = module(x)
    for count in (0, *[1] * 20, 5, 12, 12, whole.shape[1]):
        read = torch.from_numpy(rng.choice(whole.shape[1], count, replace=False))
        assert torch.allclose(module.narrowed(read)(x)[:, read], whole[:, read], rtol=1e-4, atol=1e-4)


def test_the_glossary_explains_every_measure_and_no_other():
    x = torch.from_numpy(rhythms(2, 6)[0])
    measures = set()
    for name in choices("features"):
        module = module_for(x, 128.0, ("C3", "C4"), name)
        module.fit(module.extractor(x), torch.arange(12) % 2)
        measures |= {column.measure for column in module.columns()}
    assert measures == set(GLOSSARY)
