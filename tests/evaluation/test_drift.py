from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import signal
from support.corpus import write_corpus
from support.making import config_of

from glasswave import GlasswaveError
from glasswave.config import composed
from glasswave.data.loading import load_windows
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.windows import WindowSet
from glasswave.evaluation.drift import training_profiles
from glasswave.evaluation.drift.detection import findings
from glasswave.evaluation.drift.profile import BANDS_HZ, COMMON, LEVEL, SHAPE, segment_profiles
from glasswave.evaluation.drift.training_profiles import TrainingProfiles
from glasswave.models.network import Network
from glasswave.runs.seen import Seen, read_seen, write_seen
from glasswave.workflows.novelty import recording_doubts

RATE = 200


def person(seed, windows=16, channels=4, samples=400, hum=0.0):
    """Simulated 1/f noise with a part that the channels share. People differ in amplitude and slope."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(windows, channels, samples)) + rng.normal(size=(windows, 1, samples))
    slope = np.fft.rfftfreq(samples, 1 / RATE).clip(1) ** -rng.normal(0.7, 0.04)
    x = 60 * rng.lognormal(0, 0.15) * np.fft.irfft(np.fft.rfft(noise) * slope, samples)
    return (x + hum * np.sin(2 * np.pi * 50 * np.arange(samples) / RATE)).astype(np.float32)


def cohort(people=12, alter=lambda x: x, **shape):
    x = np.concatenate([alter(person(seed, **shape)) for seed in range(people)]).astype(np.float32)
    who = np.repeat(np.arange(people), len(x) // people)
    names = ("C3", "C4", "P3", "P4")[: x.shape[1]]
    return WindowSet(x, who % 2, who, who.astype(str), 0.0 * who, ["a", "b"], names, RATE, "subject", "simulated")


def butter(hz, kind, order=4):
    sections = signal.butter(order, hz, kind, fs=RATE, output="sos")
    return lambda x: signal.sosfiltfilt(sections, x, padtype="even", padlen=x.shape[-1] - 1)


def notch(x):
    return signal.filtfilt(*signal.iirnotch(50, 10, RATE), x)


class Judge:
    """A stored run whose model reads the features whose names start with `reading`."""

    def __init__(
        self, folder, windows, reading=("power of beta2", "power of delta1"), features="clinical", options=None
    ):
        config = composed("knn", features, options or {})
        self.network = Network(config["features"], config["model"], windows.layout, 2)
        self.layout = windows.layout
        names = [column.name for column in self.network.features.columns()]
        self.read = [k for k, name in enumerate(names) if name.startswith(reading)]
        self.network.head.features_read = lambda: torch.tensor(self.read, dtype=torch.long)
        self.network.size = dict
        write_seen(folder, windows, self.network.values(torch.from_numpy(windows.x)))
        self.seen = read_seen(folder, len(names))

    def __call__(self, x):
        x = np.ascontiguousarray(x, np.float32)
        computed = self.network.values(torch.from_numpy(x)).numpy()
        values = np.full_like(computed, np.nan)
        values[:, self.read] = computed[:, self.read]
        return recording_doubts(self.seen, self.network, self.layout, x, values)


@pytest.fixture(scope="module")
def judge(tmp_path_factory):
    return Judge(tmp_path_factory.mktemp("run"), cohort())


def test_band_levels_agree_with_scipy():
    x = person(0)
    hz, density = signal.periodogram(x, RATE, "hann")
    bands = [density[..., (hz >= low) & (hz < high)].mean(-1) for low, high in BANDS_HZ]
    expected = 10 * np.log10(np.stack(bands, -1)).mean(1)
    profiles = segment_profiles(x, RATE)
    # The scale is arbitrary, but the same for every band.
    assert np.ptp(profiles[:, SHAPE] + profiles[:, [LEVEL]] - expected) < 0.01
    assert np.allclose(segment_profiles(10 * x, RATE)[:, LEVEL] - profiles[:, LEVEL], 20, atol=1e-3)
    # The shared part has the power of a channel's own: (1 + 1/4) / (3/4).
    assert profiles[:, COMMON].mean() == pytest.approx(10 * np.log10(5 / 3), abs=0.5)


def test_ordinary_people_raise_no_doubt(judge):
    assert not any(judge(person(seed)) for seed in range(100, 120))
    assert not any(judge(window[None]) for window in person(120))
    assert judge(person(0)[:1]) == recording_doubts(judge.seen, judge.network, judge.layout, person(0)[:0], None) == []


@pytest.mark.parametrize(
    ("alter", "cause", "named", "spared"),
    [
        (butter(25, "lowpass"), "a low-pass filter.", "beta2", "delta1"),
        (butter(3, "highpass"), "a high-pass filter.", "delta1", "beta2"),
        (lambda x: x / 10, "times smaller", "power of", "ratio"),
        (lambda x: x * 10, "times larger", "power of", "ratio"),
        (lambda x: x - x.mean(1, keepdims=True), "another reference", "power of", "ratio"),
    ],
)
def test_names_the_cause_and_what_it_affects(judge, alter, cause, named, spared):
    reason, affected = judge(alter(person(100)))
    assert cause in reason
    assert named in affected
    assert spared not in affected


def test_names_two_causes_at_once(judge):
    said = judge(butter(35, "lowpass")(person(100)) / 10)
    assert len(said) == 3
    assert "low-pass" in " ".join(said)
    assert "gain" in " ".join(said)


def test_a_notch_counts_only_where_a_feature_reads_it(tmp_path):
    windows, notched = cohort(hum=20), notch(person(100, hum=20))
    assert Judge(tmp_path, windows)(notched) == []
    reader = Judge(tmp_path, windows, "power at 50 Hz", "welch", {"features.high_hz": 70})
    assert reader.read
    assert reader(person(100, hum=20)) == []
    assert "at 50 Hz" in reader(notched)[0]


def test_training_data_that_was_filtered_itself(tmp_path):
    steep = butter(30, "lowpass", 16)
    judge = Judge(tmp_path, cohort(alter=steep), "power of delta1")
    assert judge(steep(person(100))) == []
    assert "less power above" in judge(butter(22, "lowpass")(steep(person(100))))[0]
    assert "filter on the training data only" in judge(person(100))[0]


@pytest.mark.parametrize("shape", [{"channels": 1}, {"samples": 50, "windows": 48}, {"samples": 3000, "windows": 4}])
def test_few_people_and_other_shapes(shape):
    windows = cohort(4, **shape)
    profiles = TrainingProfiles.of(windows.x, RATE, windows.recordings, windows.labels, 4)
    assert not any(findings(profiles, person(seed, **shape), RATE) for seed in range(100, 110))
    assert findings(profiles, person(100, **shape) / 10, RATE)[0].cause.kind == "gain"
    assert findings(profiles, butter(30, "lowpass")(person(100, **shape)), RATE)


@pytest.mark.parametrize("rate", [1, 20, 64])
def test_low_rates_check_what_they_can(rate):
    windows = cohort()
    profiles = TrainingProfiles.of(windows.x, rate, windows.recordings, windows.labels, 12)
    assert findings(profiles, person(100), rate) == []
    assert bool(findings(profiles, 10 * person(100), rate)) == (rate > 1)


def test_a_recording_may_hold_a_single_state():
    windows = cohort()
    rare = np.arange(len(windows.x)) % 4 == 0
    x = np.where(rare[:, None, None], 10 * windows.x, windows.x)
    profiles = TrainingProfiles.of(x, RATE, windows.recordings, rare.astype(int), 12)
    assert findings(profiles, 10 * person(100), RATE) == []
    assert findings(profiles, 100 * person(100), RATE)


def test_a_corpus_is_only_sampled(monkeypatch):
    monkeypatch.setattr(training_profiles, "MAX_PROFILES", 10)
    monkeypatch.setattr(training_profiles, "MAX_WINDOWS", 40)
    asked = []

    class Corpus:
        def __getitem__(self, rows):
            asked.extend(rows)
            return person(0, len(rows))

    TrainingProfiles.of(Corpus(), RATE, np.arange(100_000) // 100, np.arange(100_000) // 50_000, 1000)
    assert len(asked) == 40
    assert min(asked) < 10_000 < 90_000 < max(asked)


def test_windows_in_their_files_give_the_same_profiles(tmp_path):
    config = config_of(*write_corpus(tmp_path, 3))
    medians = []
    for windows in (load_windows(config), load_windows(config, Streaming(always=True))):
        write_seen(tmp_path, windows, torch.zeros(2, 1))
        medians.append(read_seen(tmp_path, 1).profiles.medians)
    assert np.isfinite(medians[0][:, LEVEL]).all()
    np.testing.assert_allclose(*medians, atol=0.01)


def test_earlier_runs_get_the_check_of_their_ranges(tmp_path):
    judge = Judge(tmp_path, cohort())
    with np.load(tmp_path / "seen.npz") as stored:
        arrays = dict(stored)
    np.savez(tmp_path / "seen.npz", **{key: arrays[key] for key in ("groups", "fingerprints", "ranges")})
    judge.seen = read_seen(tmp_path, arrays["ranges"].shape[1])
    assert judge(person(100)) == []
    reason, affected = judge(butter(15, "lowpass")(person(100)))
    assert "outside their range" in reason
    assert "beta2" in affected
    judge.seen = replace(judge.seen, ranges=None)
    assert judge(person(100) / 100) == []
    judge.seen = Seen(None)
    assert judge(person(100) / 100) == []

    np.savez(tmp_path / "seen.npz", **arrays | {"profile_scatter": np.zeros(3)})
    with pytest.raises(GlasswaveError, match=r"seen\.npz"):
        read_seen(tmp_path, arrays["ranges"].shape[1])
