import sys

import numpy as np
import pytest
import torch
import torchaudio
from support.making import noise, write_edf

from glasswave import GlasswaveError
from glasswave.data import windowing
from glasswave.data.preprocessing import Preprocessing
from glasswave.features.transforms import filters
from glasswave.io.stream import Stream


def sines(sfreq, seconds, *frequencies):
    return sum(100 * np.sin(2 * np.pi * hz * np.arange(round(sfreq * seconds)) / sfreq) for hz in frequencies)


def processed(x, sfreq, **settings):
    x = np.atleast_2d(x)
    return Preprocessing(**settings).resolve(["Fz", "Cz", "Pz"][: len(x)], sfreq).apply_to_segments(x[None], sfreq)[0]


def test_filters_keep_microvolts_and_phase():
    x = 60_000 + sines(250, 30, 0.02, 10, 50, 100)
    assert np.abs(processed(x, 250, bandpass=(1, 70), notch=50) - sines(250, 30, 10))[0, 1000:-1000].max() < 1


def test_resampling_from_an_odd_rate_removes_what_would_alias():
    x = processed(500 + sines(173.61, 20, 7, 80), 173.61, resample=128)[0]
    assert np.abs(x - 500 - sines(128, 21, 7)[: len(x)])[128:-128].max() < 0.5


@pytest.mark.parametrize(("up", "down"), [(1, 2), (1, 10), (2, 1), (4, 5)])
def test_resampling_with_few_phases_equals_torchaudio(up, down):
    x = torch.tensor(noise(2, 777)).float()
    expected = torchaudio.functional.resample(x.double(), down, up, 32, 0.95, "sinc_interp_kaiser")
    torch.testing.assert_close(filters.resample(x, up, down, steep=False), expected.float(), atol=1e-3, rtol=0)


def test_references():
    x = noise(3, 100)
    assert np.allclose(processed(x, 100, reference="average"), x - x.mean(0), atol=1e-4)
    assert np.allclose(processed(x, 100, reference="cz"), x[[0, 2]] - x[1], atol=1e-4)


def test_streaming_equals_processing_the_whole(tmp_path, monkeypatch):
    stream = Stream(write_edf(tmp_path / "a.edf", noise(3, 6000), 200, ["Fz", "Cz", "Pz"])).choose()
    settings = Preprocessing(128, (1, 40), [50], "average").resolve(stream.channels, 200)
    whole = settings.apply_to_segments(stream.read(0, 6000)[None], 200)[0]
    monkeypatch.setattr(windowing, "BLOCK_SAMPLES", 1000)
    for start in (0, 3.25):
        pieces = np.concatenate(
            [window for block in windowing.Windower(stream, settings, 100).blocks(start) for window in block.x], 1
        )
        np.testing.assert_allclose(pieces, whole[:, round(start * 128) :][:, : pieces.shape[1]], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"notch": 50}, "below 50 Hz"), ({"bandpass": (30, 1)}, "low < high"), ({"reference": "average"}, "two channels")],
)
def test_bad_settings(settings, message):
    with pytest.raises(GlasswaveError, match=message):
        processed(noise(1, 100), 100, **settings)


def test_a_torchaudio_that_does_not_load_gets_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "torchaudio", None)
    with pytest.raises(GlasswaveError, match="same index as torch"):
        processed(noise(1, 100), 100, notch=20)
