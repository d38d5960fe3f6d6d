"""`features.usable_hz=auto`, on simulated EEG that SciPy has filtered."""

import json
import shutil
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest
from scipy import signal
from support.making import config_of

from glasswave import EEGClassifier, GlasswaveWarning
from glasswave.compat.stored_runs import features_as_begun
from glasswave.config import packaged
from glasswave.data.loading import load_windows
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet
from glasswave.io.formats.edf.prefiltering import stated_filters
from glasswave.io.stream import Stream
from glasswave.runs.store import load_model
from glasswave.training.recipe import Recipe
from glasswave.training.usable_band import usable_band, with_usable_band

SFREQ = 256
SECONDS = np.arange(160 * SFREQ) / SFREQ


def background(exponent=1.0, seed=0):
    """Return 160 s of noise whose power falls as 1 / f^exponent."""
    hz = np.maximum(np.fft.rfftfreq(len(SECONDS), 1 / SFREQ), 0.3)
    noise = np.random.default_rng(seed).standard_normal(len(SECONDS))
    x = np.fft.irfft(np.fft.rfft(noise) / hz ** (exponent / 2))
    return 30 * x / x.std()


def butterworth(order, hz, kind, x=None):
    return signal.sosfilt(signal.butter(order, hz, kind, fs=SFREQ, output="sos"), background() if x is None else x)


def rhythm(hz, size):
    return size * np.sin(2 * np.pi * hz * SECONDS)


def windows_of(x, window_s=4):
    samples = round(window_s * SFREQ)
    x = x[: len(x) // samples * samples].reshape(-1, 1, samples).astype(np.float32)
    rows = np.arange(len(x))
    return WindowSet(x, rows % 2, rows, rows, 0.0 * rows, ["a", "b"], ("Cz",), SFREQ, "recording", "simulated")


UNFILTERED = {
    "white": lambda: background(0),
    "1/f³": lambda: background(3),
    "anaesthesia": lambda: background(3) + butterworth(2, [8, 12], "bandpass"),
    "strong rhythms": lambda: background(0) / 30 + rhythm(3, 100) + rhythm(10, 100),
    "notch": lambda: butterworth(6, [45, 65], "bandstop"),
    "first-order high-pass": lambda: butterworth(1, 0.5, "highpass"),
    "a quarter unfiltered": lambda: np.where(SECONDS < 40, background(), butterworth(16, 30, "lowpass")),
    "flat": lambda: 0 * SECONDS,
}


@pytest.mark.parametrize("kind", UNFILTERED)
def test_an_ordinary_spectrum_keeps_all_measures(kind):
    section, notes = with_usable_band(packaged("features", "clinical_plus"), windows_of(UNFILTERED[kind]()))
    assert section["usable_hz"] == [0.44, 128]
    assert notes == ()


@pytest.mark.parametrize(("order", "highest_hz"), [(24, 36), (8, 45), (6, 55)])
def test_a_low_pass_is_found_under_line_noise_and_rounding(order, highest_hz):
    x = butterworth(order, 30, "lowpass") + rhythm(50, 5)
    _, upper = usable_band(windows_of(x.round(1)))
    assert 29 <= upper.hz <= highest_hz


def test_a_band_pass_is_found_at_both_ends():
    lower, upper = usable_band(windows_of(butterworth(12, [7, 25], "bandpass")))
    assert 4 <= lower.hz <= 7
    assert 24 <= upper.hz <= 30


@pytest.mark.parametrize(("window_s", "has_delta1"), [(0.8, False), (1, True)])
def test_a_short_window_loses_its_slowest_band(window_s, has_delta1):
    windows = windows_of(background(), window_s)
    recipe = Recipe.from_config(config_of()).resolve(windows)
    assert any("delta1" in column.name for column in recipe.network(windows).features.columns()) == has_delta1
    assert any("0.801 s is too short" in note for note in recipe.notes) != has_delta1


def test_preprocessing_counts_without_a_look_at_the_spectrum():
    windows = replace(windows_of(background()), preprocessing=Preprocessing(bandpass=(4, 30)))
    assert [edge.hz for edge in usable_band(windows)] == [4, 30]


@pytest.mark.parametrize("options", [{"select": ["gamma2"]}, {"bands": {"fast": [70, 90]}, "name": "band_power"}])
def test_measures_stay_if_the_user_asks_for_just_those(options):
    section = packaged("features", options.get("name", "clinical")) | options
    section, (note,) = with_usable_band(section, windows_of(butterworth(16, 30, "lowpass")))
    assert section["usable_hz"] is None
    assert "were kept" in note


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (b"HP:0.1Hz LP:75Hz N:50Hz", (0.1, 75)),
        (b"HP: DC; LP: 417 Hz", (None, 417)),
        (b"HP:0Hz LP:0Hz N:0Hz", (None, None)),
        (b"lpf=1,5kHz hpf=.5", (0.5, 1500)),
        (b"HP:0.3s\tLP:NaN \xb5", (None, None)),
        (b"", (None, None)),
    ],
)
def test_the_prefiltering_field_of_edf(field, expected):
    assert stated_filters(field) == expected


def test_the_filters_that_mne_knows_of(tmp_path):
    raw = mne.io.RawArray(background()[None, :2000] / 1e6, mne.create_info(["Cz"], SFREQ, "eeg"), verbose="error")
    raw.filter(None, 30, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    assert Stream(tmp_path / "a_raw.fif").available[0].filters == (None, 30)


def write_study(folder, x, prefiltering=""):
    for number, part in enumerate(np.split(x, 4)):
        path = folder / "ab"[number % 2] / f"{number}.edf"
        path.parent.mkdir(parents=True, exist_ok=True)
        channel = edfio.EdfSignal(part, SFREQ, label="Cz", physical_dimension="uV", prefiltering=prefiltering)
        edfio.Edf([channel]).write(path)
    return ["data=folder", f"data.path={folder}", "data.window_s=4"]


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(
    ("is_filtered", "stated", "top_hz"), [(True, "LP:30Hz", 45), (False, "HP:8Hz LP:30Hz", 128), (True, "", 128)]
)
def test_a_header_counts_only_if_the_spectrum_agrees(is_filtered, stated, top_hz, tmp_path):
    x = butterworth(4, 30, "lowpass") + background(0, seed=1) / 15 if is_filtered else background()
    windows = load_windows(config_of(*write_study(tmp_path, x, stated)))
    assert [edge.hz for edge in usable_band(windows)] == [0.44, top_hz]


def test_the_estimator_says_what_it_leaves_out():
    windows = windows_of(background())
    options = {"preprocess.bandpass": [None, 30], "trainer.max_epochs": 0}
    with pytest.warns(GlasswaveWarning, match="Left out 2 of 12 measures, such as those of 30–45 Hz"):
        model = EEGClassifier("knn", features="band_power", sfreq=SFREQ, options=options).fit(windows.x, windows.labels)
    assert len(model.describe()["features"]) == 10


def test_a_section_of_the_users_own_is_stored_with_todays_defaults():
    config = config_of("features=dwt_stats")
    for key in ("wavelet_units", "usable_hz", "exclude", "max_hz"):
        del config["features"][key]
    assert Recipe.from_config(config).features == packaged("features", "dwt_stats")


def test_an_unfinished_run_of_an_earlier_release_goes_on_with_its_measures(stored_run):
    folder = stored_run("scorecard")
    shutil.move(folder / "metrics.json", folder / "elsewhere.json")
    section = packaged("features", "clinical_plus")
    assert features_as_begun(folder, section) == section
    (folder / "checkpoints").mkdir()
    former = {"wavelet_units": "coefficients", "usable_hz": None, "flicker_hz": None, "evoked_hz": None}
    assert features_as_begun(folder, section) == section | former


@pytest.mark.slow
def test_a_run_stores_the_band_and_says_so_once(cli, tmp_path):
    data = write_study(tmp_path / "study", butterworth(24, 30, "lowpass"))
    command = ["train", *data, "features=band_power", "protocol.folds=2", "audit=false"]
    # This fills the cache with other columns of the same windows.
    load = config_of(*command[1:], "features.usable_hz=null")
    Recipe.from_config(load).inputs(load_windows(load), cache=True)
    assert cli(*command, "hydra.run.dir=run").err.count("Left out 2 of 12") == 1
    run = tmp_path / "run"
    assert 29 <= json.loads((run / "model.json").read_text(encoding="utf-8"))["features"]["usable_hz"][1] <= 34
    assert "low-passed" in json.loads((run / "metrics.json").read_text(encoding="utf-8"))["data"]["notes"][-1]
    assert "Left out 2 of 12" in (run / "report.html").read_text(encoding="utf-8")
    assert len(load_model(run).network.features.columns()) == 10
    assert "already holds this run" in cli(*command, "hydra.run.dir=run").err
