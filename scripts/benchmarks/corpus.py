"""Whole `train` and `predict` commands on a corpus of simulated noise, against reading it with MNE. Needs Linux.

.venv/bin/python scripts/benchmarks/corpus.py DIR [--hours 480] [--once] [--no-full-card] [key=value ...]

DIR takes 35 MB an hour for the EDF files, which are kept for the next time. The keys go to `train`; those of `context`
time both commands with context. A card on this corpus needs few lines, so `predict` is also timed with a full one.
"""

import argparse
import json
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
# Twelve kinds of measure, for a card that is as costly to compute as one on real EEG.
FULL_CARD = [
    "power of alpha1 (8–10 Hz) over all channels",
    "relative power of theta (4–8 Hz) over frontal channels",
    "theta/beta1 ratio (4–8 Hz over 13–20 Hz) on O1",
    "peak frequency (4–20 Hz) over posterior channels",
    "spectral entropy (0.5–45 Hz) on C3",
    "line length (0–45 Hz) over temporal channels",
    "kurtosis of D3 (8–16 Hz) on F3",
    "burst amplitude of beta1 (13–20 Hz) over central channels",
    "roughness at 16 ms on C4",
    "aperiodic slope (2–40 Hz) over left channels",
    "asymmetry of delta2 (2–4 Hz) on O1 over O2",
    "correlation of gamma1 (30–45 Hz) between O1 and O2",
]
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


def train_words(files: list[Path], run: Path) -> list[str]:
    """The `train` command for these files. Their manifest is written beside the run."""
    manifest = run.with_suffix(".csv")
    manifest.write_text("path,label\n" + "".join(f"{p.resolve()},{p.parent.name}\n" for p in files), "utf-8")
    return ["-m", "glasswave", "train", "data=manifest", f"data.path={manifest}", f"hydra.run.dir={run}"]


def full_card_lines(run: Path) -> list[str]:
    """The run's features for the measures of `FULL_CARD`. With context, the lines take its forms in turn."""
    names = [feature["name"] for feature in json.loads((run / "rules.json").read_text("utf-8"))["features"]]
    lines = []
    for turn, measure in enumerate(FULL_CARD):
        forms = [name for name in names if name == measure or name.startswith(f"{measure}, ")]
        if not forms:
            raise SystemExit(f"The run has no measure {measure!r}. Add --no-full-card.")
        lines.append(forms[turn % len(forms)])
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("keys", nargs="*", help="for train")
    parser.add_argument("--hours", type=int, default=48)
    parser.add_argument("--turns", type=int, default=3, help="of reading and predict, of which the middle one counts")
    parser.add_argument("--once", action="store_true", help="do not train again from the cache")
    parser.add_argument("--no-full-card", action="store_true", help="for other models or features")
    arguments = parser.parse_intermixed_args()
    files = [arguments.folder / "ab"[n % 2] / f"{n:03}.edf" for n in range(arguments.hours // FILE_HOURS)]
    for seed, path in enumerate(files):
        if not path.is_file():
            write_file(path, seed)
    with tempfile.TemporaryDirectory(dir=arguments.folder) as scratch:
        run = Path(scratch, "run")
        train = [*train_words(files, run), *arguments.keys]
        found = {"`train`": measured(*train, cache=scratch)}
        if not arguments.once:
            found["`train` again, from the cache"] = measured(*train, "overwrite=true", cache=scratch)

        runs = {"`predict`": run}
        if not arguments.no_full_card:
            full = runs["`predict`, a card of 12 lines"] = Path(scratch, "full")
            required = f"model.require={json.dumps(full_card_lines(run), ensure_ascii=False)}"
            quick = ["protocol.name=unsplit", "audit=false"]
            measured(*train_words(files[:2], full), *arguments.keys, *quick, required, cache=scratch)
        commands = {"Reading with MNE": ["-c", READ, *files]}
        for name, folder in runs.items():
            commands[name] = ["-m", "glasswave", "predict", folder, *files, "--out", Path(scratch, "labels.csv")]
        turns = [{name: measured(*words) for name, words in commands.items()} for _ in range(arguments.turns)]
    found |= {name: statistics.median_low(turn[name] for turn in turns) for name in commands}
    reading = found.pop("Reading with MNE")
    rows = [
        [name, f"{time_s:.1f} s", f"{time_s / reading[0]:.1f}", f"{gigabytes:.2f} GB"]
        for name, (time_s, gigabytes) in ({"Reading with MNE": reading} | found).items()
    ]
    print_markdown([[f"{arguments.hours} hours", "Time", "Over reading", "Peak memory"], *rows])


if __name__ == "__main__":
    main()
