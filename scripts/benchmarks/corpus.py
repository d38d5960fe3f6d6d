"""Whole `train` and `predict` commands on a corpus of simulated noise, against reading it with MNE. Needs Linux.

.venv/bin/python scripts/benchmarks/corpus.py DIR [--hours 480] [key=value ...]

DIR takes 35 MB an hour for the EDF files, which are kept for the next time, and half as much for features.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from tasks import TEN_TWENTY, print_markdown

RATE, FILE_HOURS = 256, 2
READ = "import sys, mne\nfor path in sys.argv[1:]: mne.io.read_raw_edf(path, preload=True)"


def write_file(path: Path, seed: int) -> None:
    """Noise of 20 µV. Files with an odd seed have 3 µV at 10 Hz too."""
    rng, seconds = np.random.default_rng(seed), 3600 * FILE_HOURS
    signals = []
    for name in TEN_TWENTY:
        rhythm = seed % 2 * 3 * np.sin(2 * np.pi * 10 * np.arange(RATE) / RATE + rng.uniform(0, 2 * np.pi))
        row = 20 * rng.standard_normal((seconds, RATE), np.float32) + rhythm.astype(np.float32)
        ranges = {"physical_range": (-200, 200), "digital_range": (-20000, 20000)}
        digital = (100 * row.ravel()).astype(np.int16)
        signals.append(edfio.EdfSignal.from_digital(digital, RATE, label=name, physical_dimension="uV", **ranges))
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals).write(path)


def measured(*words: object, cache: str = "") -> tuple[float, float]:
    """The seconds of a Python command, and the GB of resident memory at the peak of its largest process."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "GLASSWAVE_CACHE": cache}
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {words}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("keys", nargs="*", help="for train")
    parser.add_argument("--hours", type=int, default=48)
    parser.add_argument("--turns", type=int, default=3, help="of reading and predict, of which the middle one counts")
    arguments = parser.parse_intermixed_args()
    files = [arguments.folder / "ab"[n % 2] / f"{n:03}.edf" for n in range(arguments.hours // FILE_HOURS)]
    for seed, path in enumerate(files):
        if not path.is_file():
            write_file(path, seed)
    with tempfile.TemporaryDirectory(dir=arguments.folder) as scratch:
        manifest, run = Path(scratch, "manifest.csv"), Path(scratch, "run")
        manifest.write_text("path,label\n" + "".join(f"{p.resolve()},{p.parent.name}\n" for p in files), "utf-8")
        train = ["-m", "glasswave", "train", "data=manifest", f"data.path={manifest}", f"hydra.run.dir={run}"]
        found = {
            "`train`": measured(*train, *arguments.keys, cache=scratch),
            "`train` again, from the cache": measured(*train, *arguments.keys, "overwrite=true", cache=scratch),
        }
        predict = ["-m", "glasswave", "predict", run, *files, "--out", Path(scratch, "labels.csv")]
        turns = [(measured("-c", READ, *files), measured(*predict)) for _ in range(arguments.turns)]
    reading, found["`predict`"] = (statistics.median_low(times) for times in zip(*turns, strict=True))
    rows = [
        [name, f"{time_s:.1f} s", f"{time_s / reading[0]:.1f}", f"{gigabytes:.2f} GB"]
        for name, (time_s, gigabytes) in ({"Reading with MNE": reading} | found).items()
    ]
    print_markdown([[f"{arguments.hours} hours", "Time", "Over reading", "Peak memory"], *rows])


if __name__ == "__main__":
    main()
