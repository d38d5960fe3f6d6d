"""Flicker following and evoked amplitudes, on simulated EEG."""

import subprocess
import sys

import numpy as np
import pytest
import torch
from scipy import linalg, signal

from glasswave.compat.options import upgraded_features
from glasswave.config import packaged
from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.evaluation.audit import signals
from glasswave.evaluation.audit.suspects import AuditedModel
from glasswave.features.anatomy import posterior_channels
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.transforms.whitening import whitening_matrix
from glasswave.report.html.card_page.response_panels import response_panel

TEN_TWENTY = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6")
TEN_TWENTY += ("O1", "O2")
BACK = ("P3", "Pz", "P4", "O1", "O2")
FLICKER = "flicker following"
EVOKED = "evoked amplitude"


def background(windows, channels, samples):
    """Noise with a falling spectrum, which the channels partly share."""
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 3, (windows, channels, samples)) + rng.normal(0, 3, (windows, 1, samples))
    return signal.lfilter([1], [1, -0.9], noise)


def features(channels, sfreq, samples, **options):
    return build_features(packaged("features", "clinical_plus") | options, Layout(channels, sfreq, samples))


def measured(measure, x, channels, sfreq, **options):
    """The values of one measure, by the columns' names without the measure."""
    module = features(channels, sfreq, x.shape[2], **options)
    values = module(torch.tensor(x, dtype=torch.float32)).numpy()
    columns = enumerate(module.columns())
    return {c.name.removeprefix(f"{measure} "): values[:, i] for i, c in columns if c.measure == measure}


def columns_of(measure, *arguments, **options):
    return [column for column in features(*arguments, **options).columns() if column.measure == measure]


def frequencies(*arguments, **options):
    return [float(column.name.split()[3]) for column in columns_of(FLICKER, *arguments, **options)]


def test_whitening_is_the_inverse_of_the_cholesky_factor():
    x = background(3, 10, 100)
    covariance = x @ x.transpose(0, 2, 1)
    found = whitening_matrix(torch.tensor(covariance), torch.eye(10, dtype=torch.float64))
    np.testing.assert_allclose(found, np.linalg.inv(np.linalg.cholesky(covariance)), atol=1e-10)


@pytest.mark.parametrize("channels", [("Oz",), BACK[:3], BACK])
def test_flicker_following_equals_scipys_canonical_correlations(channels):
    # At 96 Hz the signal needs no low-pass.
    x = background(1, len(channels), 193) + np.sin(2 * np.pi * 13 * np.arange(193) / 96)
    values = measured(FLICKER, x, channels, 96.0)
    differences = signal.detrend(np.diff(x[0]), type="constant")
    assert len(values) == 49
    for name, value in values.items():
        hz = float(name.split()[1])
        phase = 2 * np.pi * np.outer([hz, 2 * hz] if hz <= 22 else [hz], np.arange(192) / 96)
        waves = signal.detrend(np.vstack([np.sin(phase), np.cos(phase)]), type="constant")
        correlations = np.cos(linalg.subspace_angles(differences.T, waves.T))
        assert value[0] == pytest.approx(np.sqrt(np.mean(correlations**2)), rel=1e-3)


@pytest.mark.parametrize(("channels", "window_s"), [(BACK, 1), (BACK, 2), (BACK, 4), (BACK, 30), (("Oz",), 3)])
def test_a_flicker_between_the_steps_is_found(channels, window_s):
    true_hz = np.array([6.67, 7.5, 8.57, 9.25, 12.4, 17.125, 28.3])
    samples = 256 * window_s
    phase = 2 * np.pi * true_hz[:, None, None] * np.arange(samples) / 256 + 1
    response = np.linspace(1, 0, len(channels))[:, None] * (10 * np.sin(phase) + np.sin(2 * phase))
    values = measured(FLICKER, background(7, len(channels), samples) + response, channels, 256.0)
    scanned_hz = np.array([float(name.split()[1]) for name in values])
    found_hz = scanned_hz[np.argmax(list(values.values()), 0)]
    # A flicker is also the harmonic of half its frequency.
    error_hz = np.minimum(abs(found_hz - true_hz), abs(2 * found_hz - true_hz))
    assert error_hz.max() < scanned_hz[1] - scanned_hz[0] <= 1 / min(window_s, 4)


def test_the_scan_follows_the_window_the_rate_and_max_hz():
    assert frequencies(BACK, 250.0, 200) == []
    assert frequencies(BACK, 173.61, 173) == list(range(6, 31))
    assert [len(frequencies(BACK, 128.0, 128 * window_s)) for window_s in (2, 3, 120)] == [49, 97, 97]
    assert frequencies(BACK, 40.0, 40) == frequencies(BACK, 128.0, 128, max_hz=20) == list(range(6, 20))
    assert frequencies(BACK, 128.0, 128, usable_hz=[10, 20]) == list(range(10, 21))
    assert frequencies(BACK, 128.0, 128, max_hz=5) == frequencies(BACK, 128.0, 128, flicker_hz=None) == []


def test_known_frequencies_replace_the_scan():
    assert frequencies(BACK, 256.0, 128, flicker_hz=[40, 8.57, 8.57]) == [8.57, 40]
    assert frequencies(BACK, 256.0, 128, flicker_hz=12) == [12]
    with pytest.warns(GlasswaveWarning, match="Left out 50 Hz .* up to 44 Hz"):
        assert frequencies(BACK, 256.0, 256, flicker_hz=[12, 50]) == [12]
    with pytest.warns(GlasswaveWarning, match="too short"):
        assert frequencies(BACK, 256.0, 32, flicker_hz=[12]) == []


@pytest.mark.parametrize("options", [{"flicker_hz": [0]}, {"flicker_hz": "all"}, {"evoked_hz": [15, 1]}])
def test_bad_options_are_refused(options):
    with pytest.raises(GlasswaveError, match=next(iter(options))):
        features(BACK, 128.0, 128, **options)


@pytest.mark.parametrize(
    ("sfreq", "hz", "options"), [(128, 50, {}), (200, 60, {}), (500, 50, {}), (500, 60, {}), (128, 26, {"max_hz": 20})]
)
def test_the_mains_an_offset_and_what_lies_above_max_hz_are_not_seen(sfreq, hz, options):
    x = background(4, len(BACK), 2 * sfreq)
    noise = np.linspace(0, 30, len(BACK))[:, None] * np.sin(2 * np.pi * (hz + 0.02) * np.arange(2 * sfreq) / sfreq + 1)
    for measure, tolerance in ((FLICKER, 0.01), (EVOKED, 0.15)):
        clean, spoiled = (measured(measure, each, BACK, sfreq, **options) for each in (x, x + noise + 5000))
        np.testing.assert_allclose(list(spoiled.values()), list(clean.values()), atol=tolerance)


def test_flat_duplicated_and_average_referenced_channels_add_nothing():
    x = background(2, 5, 256)
    x -= x.mean(1, keepdims=True)
    expected = list(measured(FLICKER, x[:, :4], BACK[:4], 128.0).values())
    redundant = np.concatenate([x, 1000 * x[:, :1], np.full((2, 1, 256), 70.0)], 1)
    channels = (*BACK, "Oz", "Cz")
    np.testing.assert_allclose(list(measured(FLICKER, redundant, channels, 128.0).values()), expected, atol=2e-3)
    windows = torch.tensor(redundant, dtype=torch.float32, requires_grad=True)
    features(channels, 128.0, 256)(windows)[:, -49:].sum().backward()
    assert windows.grad.isfinite().all()


def test_the_rearmost_channels_are_read():
    def chosen(names, count):
        return [names[index] for index in posterior_channels(Layout(names, 128, 128).channel_sites(), count)]

    assert chosen(TEN_TWENTY, 10) == ["C3", "Cz", "C4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"]
    assert chosen(("Fp1-F7", "P3-O1", "C3-P3", "F3-C3"), 2) == ["P3-O1", "C3-P3"]
    assert chosen(("a", "b", "Oz", "c", "d", "e"), 4) == ["a", "Oz", "c", "e"]


def test_evoked_amplitudes_equal_means_of_scipys_filter():
    x = background(2, 5, 200) + 300
    values = measured(EVOKED, x, BACK, 250.0, mains=[])
    mirrored = np.pad(x, [(0, 0), (0, 0), (2000, 2000)], "symmetric")
    filtered = signal.sosfiltfilt(signal.butter(2, [1, 15], "bandpass", fs=250, output="sos"), mirrored)
    for span, (first, stop) in {"0–0.05": (0, 12), "0.3–0.35": (75, 88), "0.75–0.8": (188, 200)}.items():
        means = filtered[:, :, 2000 + first : 2000 + stop].mean(2)
        expected = {
            "on Pz": means[:, 1],
            "over left channels": means[:, [0, 3]].mean(1),
            "on Pz minus the average": means[:, 1] - means.mean(1),
        }
        for place, amplitude in expected.items():
            np.testing.assert_allclose(values[f"(1–15 Hz, {span} s) {place}"], amplitude, atol=1e-3)


def test_evoked_amplitudes_follow_the_window_the_rate_the_channels_and_max_hz():
    assert [len(columns_of(EVOKED, ("Cz",), 100.0, samples)) for samples in (30, 40, 84, 3000)] == [0, 8, 16, 20]
    assert columns_of(EVOKED, ("Cz",), 32.0, 64) == columns_of(EVOKED, ("Cz",), 100.0, 100, evoked_hz=None) == []
    assert {column.band_hz for column in columns_of(EVOKED, ("Cz",), 100.0, 100, max_hz=10)} == {(1, 10)}
    dense = tuple(f"ch{number}" for number in range(64))
    assert len(columns_of(EVOKED, dense, 100.0, 100)) == 20 * (64 + 1)


def test_a_section_of_an_earlier_release_has_the_other_columns_alone():
    x = torch.tensor(background(2, 5, 256), dtype=torch.float32)
    today = features(BACK, 128.0, 256)
    stored = {key: value for key, value in packaged("features", "clinical_plus").items() if "ked_" not in key}
    del stored["flicker_hz"]
    earlier = build_features(upgraded_features(stored), Layout(BACK, 128.0, 256))
    assert earlier.columns() == [column for column in today.columns() if column.measure not in (FLICKER, EVOKED)]
    assert torch.equal(earlier(x), today(x)[:, : len(earlier.columns())])
    assert earlier.state_dict().keys() == today.state_dict().keys()


def test_narrowing_reads_only_the_channels_of_the_lines():
    module = features(TEN_TWENTY, 128.0, 1280)
    names = [column.name for column in module.columns()]
    wanted = [f"{EVOKED} (1–15 Hz, 0.3–0.35 s) on Fz"]
    wanted += [f"{FLICKER} at {hz} Hz over the 10 rearmost channels" for hz in (8.5, 29)]
    read = torch.tensor([names.index(name) for name in wanted])
    x = torch.tensor(background(2, 19, 1280), dtype=torch.float32)
    expected = module(x)[:, read]
    x[:, :4] = torch.nan
    with torch.device("meta"):
        values = module.narrowed(read)(x)
    torch.testing.assert_close(values[:, read], expected, rtol=1e-4, atol=1e-4)


def test_an_excerpt_shows_the_signal_that_the_line_reads():
    x = background(2, 5, 256)
    module = features(BACK, 128.0, 256, mains=[])
    values = module(torch.tensor(x, dtype=torch.float32))
    columns = {column.name: (index, vars(column)) for index, column in enumerate(module.columns())}
    for place in ("on Pz", "over left channels", "on O1 minus the average"):
        index, column = columns[f"{EVOKED} (1–15 Hz, 0.5–0.55 s) {place}"]
        panel = response_panel(column, x[:, [BACK.index(name) for name in column["channels"]]], 128.0)
        np.testing.assert_allclose(panel.signals[:, 0, 64:70].mean(1), values[:, index], atol=0.2)

    response = 10 * np.sin(2 * np.pi * 13 * np.arange(256) / 128)
    x += np.array([0, 0.2, -0.5, 1, 0.5])[:, None] * response
    panel = response_panel(columns[f"{FLICKER} at 13 Hz over all channels"][1], x, 128.0)
    np.testing.assert_allclose(panel.signals[0, 0], response, atol=2)


def test_the_audit_knows_what_they_read():
    channels = ("F7", "F8", "O1", "O2")
    settings = packaged("features", "clinical_plus")
    candidates = AuditedModel({}, features(channels, 256.0, 256).columns(), settings).candidates(256.0)
    named = {feature["name"]: feature for feature in candidates}
    sites = {name: name.lower() for name in channels}
    at_eyes, at_back = (named[f"{EVOKED} (1–15 Hz, 0.3–0.35 s) on {name}"] for name in ("F7", "O1"))
    assert signals._follows_gaze(sites, at_eyes)
    assert signals._gaze_name_parts(sites, at_eyes) == [EVOKED]
    assert not signals._follows_gaze(sites, at_back)
    assert not signals._reads_offset(at_eyes)
    on_floor = [hz for hz in range(6, 30) if signals._reads_floor(named[f"{FLICKER} at {hz} Hz over all channels"])]
    assert on_floor == list(range(15, 23))


@pytest.mark.slow
def test_building_the_default_features_does_not_import_scipys_filters():
    program = (
        "import sys; from glasswave.config import packaged; from glasswave.features.base import Layout; "
        "from glasswave.features.chain import build_features; "
        "build_features(packaged('features', 'clinical_plus'), Layout(('Cz',), 128.0, 256)); "
        "sys.exit('scipy.signal' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
