import numpy as np
import pytest
from scipy import signal, stats
from support.making import config_of, write_edf

from glasswave.compat.stored_runs import upgraded_preprocessing
from glasswave.data.loading import load_windows, preprocessing_of
from glasswave.data.preprocessing import Preprocessing


@pytest.mark.parametrize("resample", ["null", 256])
def test_the_rate_of_a_file_does_not_show_at_any_frequency(resample, tmp_path):
    rng = np.random.default_rng(0)
    for rate in (200, 256):
        for number in range(2):
            same_density = rng.normal(0, np.sqrt(rate), (1, 120 * rate))
            write_edf(tmp_path / str(rate) / f"{number}.edf", same_density, rate, ["Cz"])
    data = "data=folder", f"data.path='{tmp_path}'", "data.window_s=2", f"preprocess.resample={resample}"
    windows = load_windows(config_of(*data))
    power = np.log(signal.welch(windows.x[:, 0].astype(float), windows.sfreq, nperseg=256)[1])
    assert np.abs(stats.ttest_ind(power[windows.labels == 0], power[windows.labels == 1]).statistic).max() < 4
    assert "low-passed at 90 Hz" in " ".join(windows.notes)


def gain(preprocessing, hz):
    tone = np.sin(2 * np.pi * hz * np.arange(8000) / 400)
    return preprocessing.apply_to_segments(tone[None, None], 400)[0, 0, 1000:3000].std() * np.sqrt(2)


def test_a_faster_recording_reaches_a_new_model_unbent():
    new = preprocessing_of(config_of("preprocess.resample=200"))
    assert [gain(new, hz) for hz in (10, 90, 97, 103)] == pytest.approx([1, 1, 1, 0], abs=0.01)


def test_stored_runs_keep_the_filter_that_they_were_trained_with():
    stored = Preprocessing(**upgraded_preprocessing({"resample": 200}))
    assert gain(stored, 95) == pytest.approx(0.5, abs=0.01)
