"""`glasswave check` on simulated datasets. A printed command is run through a real shell's way of splitting words."""

import itertools
import shlex
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from support.making import config_of, noise, write_edf

from glasswave.cli.hydra_support.overrides import prepared
from glasswave.data.loading import load_windows

_seeds = itertools.count()


def edf(path, seconds=16, marks=None, sfreq=64, trigger=None):
    data, names = noise(2, seconds * sfreq, next(_seeds)), ["C3", "C4"]
    if trigger is not None:
        data, names = np.vstack([data, trigger]), [*names, "Trigger"]
    return write_edf(path, data, sfreq, names, annotations=marks)


def class_folders(root):
    for name, sfreq in (("ill/p1_a", 64), ("ill/p1_b", 64), ("ill/p2_a", 128), ("well/p3_a", 64), ("well/p4_a", 64)):
        edf(root / f"{name}.edf", sfreq=sfreq)
    return {"ill": 12, "well": 8}, 4


def manifest(root):
    rows = [f"{edf(root / f'r{n}.edf', 3).name},{'ab'[n % 2]},{n // 2}" for n in range(4)]
    (root / "study.csv").write_text("\n".join(["path,label,subject", *rows]))
    return {"a": 2, "b": 2}, 2


def odd_texts(root):
    for n in range(2):
        marks = [(0, 2, "öga 'shut', a=b"), (2, 2, 'say "x" [1]\\'), (4, 2, "01"), (9, 1, f"note {n}")]
        edf(root / f"S00{n}R04.edf", marks=marks)
    return {"öga 'shut', a=b": 2, 'say "x" [1]\\': 2, "01": 2}, 2


def bad_marks(root):
    for n in range(2):
        edf(root / f"p{n}.edf", marks=[(0, 8, "rest"), (8, 4, "task"), (8.5 + 5 * n, 1, "BAD_blink")])
    return {"rest": 8, "task": 3}, 2


def seizure_summaries(root):
    for person in ("chb01", "chb02"):
        edf(root / person / f"{person}_01.edf")
        (root / person / f"{person}-summary.txt").write_text(
            f"Data Sampling Rate: 64 Hz\n\nFile Name: {person}_01.edf\nNumber of Seizures in File: 1\n"
            "Seizure Start Time: 4 seconds\nSeizure End Time: 8 seconds\n"
        )
    return {"seizure": 2, "background": 6}, 2


def hypnograms(root):
    for n, stages in enumerate(("W\nN3\nN2\n", "N2\nW\nW\n")):
        edf(root / f"p{n}.edf", 60)
        (root / f"p{n}_hypnogram.txt").write_text(stages)
    return {"W": 3, "NREM": 3}, 2


def triggers(root):
    pulses = np.zeros(16 * 64)
    for number, second in enumerate(range(1, 13, 3)):
        pulses[second * 64 : second * 64 + 8] = 1 + number % 2
    for n in range(2):
        edf(root / f"subj{n}.edf", trigger=pulses)
    return {"1": 4, "2": 4}, 2


def bids_groups(root):
    for n, task in itertools.product(range(4), ("oddball", "rest")):
        edf(root / f"sub-{n}/eeg/sub-{n}_task-{task}_eeg.edf", 8 if task == "rest" else 12)
    rows = (f"sub-{n}\t{'FM'[n // 2]}\t{'AC'[n % 2]}\n" for n in range(4))
    (root / "participants.tsv").write_text("participant_id\tsex\tGroup\n" + "".join(rows))
    return {"A": 4, "C": 4}, 4


def szcore(root):
    for n, (kind, length) in enumerate([("sz_foc_a", 4), ("sz", 8), ("bckg", 16)]):
        path = edf(root / f"sub-{n}/ses-1/eeg/sub-{n}_ses-1_task-szMonitoring_eeg.edf")
        table = f"onset\tduration\teventType\trecordingDuration\n0\t{length}\t{kind}\t16\n"
        path.with_name(path.name.replace("eeg.edf", "events.tsv")).write_text(table)
    return {"seizure": 3, "background": 9}, 3


def printed(out):
    return shlex.split(next(line for line in out.splitlines() if line.startswith("  glasswave train")))[2:]


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(
    "make",
    [class_folders, manifest, odd_texts, bad_marks, seizure_summaries, hypnograms, triggers, bids_groups, szcore],
)
@pytest.mark.slow
def test_the_printed_command_loads(cli, tmp_path, make):
    classes, people = make(root := tmp_path / "Zoë's study, n=4")
    words = printed(cli("check", root).out)
    windows = load_windows(config_of(*(prepared(word, sweep=False) for word in words)))
    assert Counter(windows.classes[label] for label in windows.labels) == classes
    assert (windows.grouped_by, len(set(windows.groups))) == ("subject", people)


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_the_printed_command_trains_and_keeps_the_users_words(cli, tmp_path):
    class_folders(tmp_path / "study")
    words = printed(cli("check", "study", "data.window_s=2", "model=ofdt", "hydra.run.dir=run").out)
    assert "40 windows of 2 s from 5 recordings of 4 subjects" in cli("train", *words).out
    assert (tmp_path / "run/metrics.json").is_file()


def test_a_table_asks_for_its_rate(cli, tmp_path):
    pd.DataFrame(noise(8, 32)).add_prefix("X").assign(state=[*"abababab"]).to_csv(tmp_path / "t.csv")
    assert "glasswave check t.csv data.sfreq=HZ" in cli("check", "t.csv", status=2).err
    out = cli("check", "t.csv", "data.sfreq=16").out
    assert printed(out) == ["data=table", "data.path=t.csv", "data.label_column=state", "data.sfreq=16"]
    assert "8 windows of 2 s" in out


def test_the_summary(cli, tmp_path):
    class_folders(root := tmp_path / "study")
    for n in range(12):
        edf(root / f"well/p4_short{n}.edf", 1)
    before = sorted(tmp_path.rglob("*"))
    keys = ["data=folder", "data.path=study", r"data.subject_pattern=(p\d)", "data.step_s=2"]
    out = cli("check", "-m", *keys, "model=gmdh,ofdt", "model.width=3", "seed=1", "hydra.run.dir=x").out
    rows = [line.split() for line in out.splitlines()]
    # 48 s and 32 s: overlapping windows count their time once.
    assert ["ill", "2", "3", "0.013", "21"] in rows
    assert ["well", "2", "2", "0.0089", "14"] in rows
    for line in ("4 s (256 samples)", "2 channels: C3, C4", "64 Hz, resampled from 64, 128 Hz", "split can be made"):
        assert line in out
    assert all(f"p4_short{n}.edf" in out for n in range(12))
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.slow
@pytest.mark.parametrize("mistake", ["data.subject_pattern=(ill|well)", "data.subject_pattern=(q)", "data.windows=2"])
def test_errors_are_those_of_train(cli, tmp_path, mistake):
    class_folders(tmp_path / "study")
    for n in range(6):
        edf(tmp_path / f"study/well/more{n}.edf")
    words = ["data=folder", "data.path=study", mistake]
    assert cli("check", *words, status=2).err.splitlines()[-1] == cli("train", *words, status=2).err.splitlines()[-1]


def test_what_is_no_dataset(cli, tmp_path):
    edf(tmp_path / "study/a.edf"), edf(tmp_path / "study/b.edf")
    assert "Write a manifest" in cli("check", "study", status=2).err
    assert "glasswave inspect" in cli("check", "study/a.edf", status=2).err
    assert "does not exist" in cli("check", "nowhere", status=2).err
    assert "no option dat.path" in cli("check", "dat.path=study", status=2).err
    assert "one value" in cli("check", "-m", "data.window_s=1,2", status=2).err


@pytest.mark.slow
def test_lightning_is_not_imported(tmp_path):
    class_folders(tmp_path)
    program = (
        "import sys; from glasswave.cli.main import main; "
        "sys.exit(main(sys.argv[1:]) or 'pytorch_lightning' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, "check", tmp_path], capture_output=True).returncode == 0
