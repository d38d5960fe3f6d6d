"""Turns the public MSU, artifact, DREAMS, Muse and motor imagery sets into standard files with manifests.

    python scripts/convert_datasets.py DATA_DIR OUT_DIR

DATA_DIR holds the folders that docs/background/benchmarks.md lists. Those that need no conversion are copied. Their
terms differ, and some forbid redistribution, so OUT_DIR must lie outside the repository.
"""

import argparse
import csv
import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

Row = dict[str, object]
MSU_CHANNELS = ["F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"]
SLEEP_STAGES = {5: "wake", 4: "REM", 3: "light", 2: "light", 1: "deep", 0: "deep"}
STAGE_S = 5
DREAMS_S = 1800
IMAGINED_FISTS = {"T1": "left", "T2": "right"}
TRIAL_S = 4


def save_fif(path: Path, microvolts: np.ndarray, sfreq: float, channels: list[str], joins: range = range(0)) -> str:
    raw = mne.io.RawArray(microvolts * 1e-6, mne.create_info(channels, sfreq, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(list(joins), 0, "EDGE boundary"))
    raw.save(path, overwrite=True, verbose="error")
    return path.name


def msu(source: Path, out: Path) -> Iterator[Row]:
    for path in sorted(source.glob("*/*.eea")):
        name = save_fif(out / f"{path.stem}_raw.fif", np.loadtxt(path).reshape(16, -1), 128, MSU_CHANNELS)
        # 387-02w1 and 387-03w1 may be one person.
        yield {"path": name, "label": path.parent.name, "subject": "387" if path.stem.startswith("387-") else path.stem}


def artifacts(source: Path, out: Path) -> Iterator[Row]:
    """A file is unrelated seconds joined; each join is marked, so that no window or filter crosses it."""
    for path in sorted(source.glob("Subj_*/*.txt")):
        data, subject = np.loadtxt(path).reshape(1, -1), path.parent.name
        name = save_fif(out / f"{subject}_{path.stem}_raw.fif", data, 1000, ["EEG"], range(1, data.size // 1000))
        yield {"path": name, "label": "none" if path.stem.startswith("none") else "artifact", "subject": subject}


def dreams(source: Path, out: Path) -> Iterator[Row]:
    for path in sorted(source.glob("excerpt*.txt.gz")):
        subject, data = path.name.partition(".")[0], np.loadtxt(path, skiprows=1)
        sfreq = round(len(data) / DREAMS_S)
        # One sleeper has C3-A1 and the others CZ-A1; they count as one central channel.
        name = save_fif(out / f"{subject}_raw.fif", data[None, : sfreq * DREAMS_S], sfreq, ["EEG"])
        codes, start = np.loadtxt(source / f"Hypnogram_{subject}.txt", skiprows=1, dtype=int), 0
        for stage, run in itertools.groupby(SLEEP_STAGES[code] for code in codes):
            end = start + STAGE_S * len(list(run))
            yield {"path": name, "label": stage, "subject": subject, "start_s": start, "end_s": end}
            start = end


def muse(source: Path, out: Path) -> Iterator[Row]:
    for path in sorted(source.glob("subject*.csv")):
        subject, state, _ = path.stem.split("-")
        shutil.copyfile(path, out / path.name)
        yield {"path": path.name, "label": state, "subject": subject, "sfreq": 256}


def motor(source: Path, out: Path) -> Iterator[Row]:
    """A row for each cue, so that every window starts at one."""
    for path in sorted(source.glob("S*R*.edf")):
        shutil.copyfile(path, out / path.name)
        subject, cues = path.stem.partition("R")[0], mne.read_annotations(path)
        for start, cue in zip(cues.onset, cues.description, strict=True):
            if fist := IMAGINED_FISTS.get(cue):
                yield {"path": path.name, "label": fist, "subject": subject, "start_s": start, "end_s": start + TRIAL_S}


SETS = {
    "msu": ("msu-schizophrenia", msu),
    "artifacts": ("iu-artifacts", artifacts),
    "dreams": ("dreams-sleep", dreams),
    "muse": ("muse-mental-state", muse),
    "motor": ("motor-imagery", motor),
}
# These come as standard files with a manifest, and are only copied.
READY = ["seizure-onsets", "anaesthesia", "dementia", "ssvep", "p300", "motor-rhythms"]


def convert(data: Path, out: Path, name: str) -> Path:
    if name in READY:
        if not (data / name / "manifest.csv").is_file():
            raise SystemExit(f"Found no manifest.csv in {data / name}.")
        (out / name).mkdir(parents=True, exist_ok=True)
        for file in filter(Path.is_file, (data / name).rglob("*")):
            copy = out / file.relative_to(data)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(file, copy)
        return out / name / "manifest.csv"
    folder, converter = SETS[name]
    (out / name).mkdir(parents=True, exist_ok=True)
    if not (rows := list(converter(data / folder, out / name))):
        raise SystemExit(f"Found no recordings in {data / folder}.")
    with (out / name / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return out / name / "manifest.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--only", nargs="+", choices=[*SETS, *READY], default=[*SETS, *READY])
    arguments = parser.parse_args()
    if arguments.out.resolve().is_relative_to(Path(__file__).resolve().parents[1]):
        parser.error("the converted files must stay outside the repository")
    for name in arguments.only:
        print(convert(arguments.data, arguments.out, name))


if __name__ == "__main__":
    main()
