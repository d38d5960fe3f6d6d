"""Our feature sets against mne-features, on simulated EEG: 15 minutes of 19 channels at 256 Hz in windows of 4 s.

    .venv-peers/bin/python scripts/benchmarks/speed_features.py

mne-features computes only the measures that both have. Glasswave computes its whole default set, which holds them
and many more. Each side gets its own precision, float64 and float32, and a warm-up that compiles Numba's functions
and starts joblib's workers. The script fails if the values disagree.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from mne_features.feature_extraction import extract_features
from scipy.signal import lfilter
from scipy.stats import spearmanr
from tasks import print_markdown
from threadpoolctl import threadpool_limits
from timing import Row, median_seconds, versus

from glasswave.config import packaged
from glasswave.features.base import Layout
from glasswave.features.chain import build_features, extract

CHANNELS = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split())  # noqa: SIM905
SFREQ, SAMPLES, WINDOWS = 256.0, 1024, 225
CPU = torch.device("cpu")
WELCH = {"psd_params": {"welch_n_fft": 512, "welch_n_per_seg": 512, "welch_n_overlap": 256}}
SHARED: dict[str, dict[str, Any]] = {
    "std": {},
    "skewness": {},
    "kurtosis": {},
    "line_length": {},
    "wavelet_coef_energy": {},
    "pow_freq_bands": WELCH
    | {"freq_bands": np.array(list(packaged("features", "clinical")["bands"].values())), "normalize": False},
    "hjorth_mobility_spect": WELCH | {"normalize": True},
    "hjorth_complexity_spect": WELCH | {"normalize": True},
    "spect_entropy": WELCH,
    "spect_edge_freq": WELCH | {"edge": [0.5, 0.9]},
}
# Only clinical_plus has it. It takes most of the peer's time, so `clinical` is also timed against the rest alone.
SLOPE = {"spect_slope": WELCH | {"fmin": 2, "fmax": 40}}
SAME_TOLERANCE, ALIKE_CORRELATION = 1e-4, 0.95


def simulated() -> np.ndarray:
    """Noise whose colour and size differ from row to row, with an alpha rhythm."""
    rng, rows = np.random.default_rng(0), WINDOWS * len(CHANNELS)
    noise = np.stack([lfilter([1], [1, -pole], rng.normal(size=SAMPLES)) for pole in rng.uniform(0, 0.97, rows)])
    alpha = rng.uniform(0, 1, (rows, 1)) * np.sin(2 * np.pi * 9 * np.arange(SAMPLES) / SFREQ)
    return ((noise + alpha) * rng.uniform(2, 20, (rows, 1))).reshape(WINDOWS, len(CHANNELS), SAMPLES)


def theirs(x: np.ndarray, measures: dict[str, dict[str, Any]], jobs: int = 1) -> np.ndarray:
    options = {f"{name}__{key}": value for name, given in measures.items() for key, value in given.items()}
    return extract_features(x, SFREQ, list(measures), options or None, n_jobs=jobs, separator="_")


def extractor(name: str, **options: Any) -> Any:
    return build_features(packaged("features", name) | options, Layout(CHANNELS, SFREQ, SAMPLES)).extractor


def agreement(x: np.ndarray) -> Iterator[Row]:
    """Without our low-pass below the mains, which the peer lacks. Its Welch has a Hamming window, and ours a Hann."""
    module = extractor("clinical_plus", mains=[])
    values, columns = extract(module, torch.from_numpy(x).float(), CPU).numpy(), module.columns()

    def ours(start: str) -> np.ndarray:
        return values[:, [c.name.startswith(start) and len(c.channels) == 1 for c in columns]].ravel()

    def peer(name: str) -> np.ndarray:
        return theirs(x, {name: (SHARED | SLOPE)[name]}).reshape(len(x) * len(CHANNELS), -1).T

    same = {
        "std of the signal": peer("std")[0] * np.sqrt(1 - 1 / SAMPLES),
        "skewness of the signal": peer("skewness")[0],
        "kurtosis of the signal": peer("kurtosis")[0],
        "line length": peer("line_length")[0] * SFREQ,
    }
    for name, expected in same.items():
        error = np.max(np.abs(ours(name) - expected) / np.maximum(np.abs(expected), 1))
        assert error < SAME_TOLERANCE, (name, error)
        yield [name, "the same", f"largest error {error:.0e}"]
    second, edges = peer("hjorth_mobility_spect")[0], peer("spect_edge_freq")
    alike = {
        "std of D2": peer("wavelet_coef_energy")[1],
        "power of beta1": peer("pow_freq_bands")[5],
        "Hjorth mobility": second,
        "Hjorth complexity": np.sqrt(peer("hjorth_complexity_spect")[0]) / second,
        "spectral entropy": peer("spect_entropy")[0],
        "median frequency": edges[0],
        "90% edge frequency": edges[1],
        "aperiodic slope (2–40": -peer("spect_slope")[1],
    }
    for name, expected in alike.items():
        correlation = spearmanr(ours(name), expected).statistic
        assert correlation > ALIKE_CORRELATION, (name, correlation)
        yield [name.partition(" (")[0], "another taper or scale", f"rank correlation {correlation:.3f}"]


def times(x: np.ndarray) -> Iterator[Row]:
    windows = torch.from_numpy(x).float()
    for cores in sorted({1, torch.get_num_threads()}):
        for name, measures in (("clinical_plus", SHARED | SLOPE), ("clinical", SHARED)):
            module = extractor(name)
            torch.set_num_threads(cores)
            with threadpool_limits(cores):
                works = partial(extract, module, windows, CPU), partial(theirs, x, measures, cores)
                mine, rival = median_seconds(*works, repeats=3, warm_up=1)
            work = f"`{name}`, all {len(module.columns()):,} features, {cores} core{'s' * (cores > 1)}"
            yield versus(work, mine, f"mne-features, {len(measures)} shared functions", rival)


def main() -> None:
    x = simulated()
    print_markdown([["Measure", "Definition", "Agreement"], *agreement(x[:40])])
    print()
    print_markdown([["Work", "Glasswave", "Peer", "Peer's time / ours"], *times(x)])


if __name__ == "__main__":
    main()
