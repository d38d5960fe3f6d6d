"""From a folder as it is to a command that works: on simulated folders of each kind, and on the real ones."""

import itertools
import shlex
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from support.making import config_of, noise, write_edf

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning, load_dataset
from glasswave.cli.hydra_support.overrides import prepared
from glasswave.data.loading import load_windows

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
_seeds = itertools.count()
QUICK = ["protocol.folds=2", "audit=false"]


def edf(path, seconds=8, marks=None, names=("C3", "C4")):
    return write_edf(path, noise(len(names), seconds * 64, next(_seeds)), 64, list(names), annotations=marks)


def printed(out):
    return shlex.split(next(line for line in out.splitlines() if line.startswith("  glasswave train")))[2:]


def loaded(words):
    return load_windows(config_of(*(prepared(word, sweep=False) for word in words)))


def counts(windows):
    return Counter(windows.classes[label] for label in windows.labels)


def save_printed_manifest(out, path):
    path.write_text(out[out.index("path,annotations") :])


def named_files(root):
    for person, state in itertools.product((1, 2), ("rest", "task")):
        edf(root / f"p{person}_{state}.edf")
    edf(root / "calibration.edf")
    (root.parent / "list.csv").write_text("\n".join(["path", *(f"{root.name}/{p.name}" for p in root.iterdir())]))


@pytest.mark.parametrize(("source", "place"), [("folder", "study"), ("annotated", "study"), ("manifest", "list.csv")])
def test_label_pattern_labels_files_and_tells_of_the_others(tmp_path, source, place):
    named_files(tmp_path / "study")
    with pytest.warns(GlasswaveWarning, match=r"1 recordings that data.label_pattern does not match: .*calibration"):
        data = load_dataset(source, path=tmp_path / place, label_pattern=r"_(\w+)\.", subject_pattern=r"p\d")
    assert Counter(zip(data.groups, data.y, strict=True)) == dict.fromkeys(
        itertools.product(("p1", "p2"), ("rest", "task")), 2
    )
    for pattern, fault in (("(sleep)", "matches no recording"), ("(", "no regular expression")):
        with pytest.raises(GlasswaveError, match=fault):
            load_dataset(source, path=tmp_path / place, label_pattern=pattern)


@pytest.mark.parametrize("place", ["study", "list.csv"])
@pytest.mark.parametrize("own", [[], [r"data.label_pattern=_([a-z]{4,5})\."]])
@pytest.mark.slow
def test_check_finds_the_class_in_the_names(cli, tmp_path, place, own):
    named_files(tmp_path / "study")
    out = cli("check", place, *own).out
    windows = loaded(printed(out))
    assert counts(windows) == {"rest": 4, "task": 4}
    assert set(windows.groups) == {"p1", "p2"}
    assert "calibration.edf" in out


def test_annotations_win_over_names(cli, tmp_path):
    for person, state in itertools.product((1, 2), ("pre", "post")):
        edf(tmp_path / f"study/p{person}_{state}.edf", marks=[(0, 4, "left"), (4, 4, "right")])
    out = cli("check", "study").out
    assert counts(loaded(printed(out))) == {"left": 4, "right": 4}
    assert "add 'data.label_pattern=(post|pre)'" in out


def test_one_channel_under_several_names(cli, tmp_path):
    for number in range(20):
        edf(tmp_path / f"study/{'ab'[number % 2]}/p{number}.edf", 4, names=["EEG Fpz-Cz" if number == 10 else "CZ-A1"])
    windows = loaded(printed(cli("check", "study").out))
    assert list(windows.channels) == ["EEG"]
    assert counts(windows) == {"a": 10, "b": 10}


@pytest.mark.slow
def test_a_file_at_another_rate_is_named(cli, tmp_path):
    (root := tmp_path / "study").mkdir()
    for number, (rate, channel) in enumerate([(50, "C3-A1"), (100, "CZ-A1"), (100, "CZ-A1")]):
        np.savetxt(root / f"night{number}.txt", noise(1, 120 * rate, number).T, header=f"[{channel}]", comments="")
        (root / f"Hypnogram_night{number}.txt").write_text("[Hypnogram]\n" + "5\n" * 12 + "2\n" * 12)
    assert "night0.txt has 0.5 times" in cli("check", "study", status=2).out
    asked = cli("check", "study", "data.sfreq=100", status=2)
    assert "stage_s" not in asked.out + asked.err
    save_printed_manifest(asked.out, tmp_path / "manifest.csv")
    assert pd.read_csv(tmp_path / "manifest.csv")["sfreq"].tolist() == [50, 100, 100]
    windows = loaded(printed(cli("check", "manifest.csv").out))
    assert counts(windows) == {"5": 6, "2": 6}
    assert windows.window_samples / windows.sfreq == 30


@pytest.mark.parametrize(
    ("content", "advice"),
    [(b"1.5\n-2e-3\n" * 9, "one number on each line"), (b"a b\n" + b"1 2\n" * 9, "rename"), (b"\0\1x", "as EDF")],
)
def test_unknown_formats_are_named_with_a_remedy(cli, tmp_path, content, advice):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/one.xyz").write_bytes(content)
    alone = cli("check", "study", status=2).err
    named_files(tmp_path / "study")
    for told in (alone, cli("check", "study").out):
        assert "one.xyz" in told
        assert advice in told


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([(0, 0, "W"), (30, 0, "N2"), (60, 0, "N2"), (90, 0, "REM")], {"W": 2, "N2": 4, "R": 2}),
        ([(0, 0, "W"), (30, 0, "N2"), (90, 0, "REM")], {"W": 2, "N2": 4, "R": 2}),
        ([(0, 30, "0"), (30, 60, "2"), (90, 30, "5")], {"0": 2, "2": 4, "5": 2}),
        ([(0, 47, "wake"), (47, 33, "light"), (80, 35, "REM")], {"W": 2, "light": 2, "R": 2}),
    ],
)
@pytest.mark.slow
def test_sleep_stages_get_30_s(cli, tmp_path, marks, expected):
    for person in (1, 2):
        edf(tmp_path / f"study/p{person}.edf", 120, marks)
    words = printed(cli("check", "study").out)
    assert "data.window_s=30" in words
    assert counts(loaded(words)) == expected


def test_folders_of_sleep_stages_get_30_s(cli, tmp_path):
    for person, stage in itertools.product((1, 2), ("Wake", "N2", "REM")):
        edf(tmp_path / f"study/{stage}/p{person}.edf", 30)
    assert "data.window_s=30" in printed(cli("check", "study").out)


@pytest.mark.parametrize(("gap_s", "tmin", "window_s"), [(0.25, -0.1, 0.8), (5, 0, 4)])
def test_markers_get_tmin(cli, tmp_path, gap_s, tmin, window_s):
    for person in (1, 2):
        edf(tmp_path / f"study/p{person}.edf", 32, [(1 + gap_s * n, 0, f"S{1 + n % 2}") for n in range(6)])
    words = printed(cli("check", "study").out)
    assert {f"data.tmin={tmin}", f"data.window_s={window_s}"} <= set(words)
    assert counts(loaded(words)) == {"S1": 6, "S2": 6}


@pytest.mark.parametrize(("last_kind", "last_column"), [("ieeg", "event_type"), ("ieeg", "trial_type")])
def test_the_bids_column_is_one_of_the_recordings_that_are_read(cli, tmp_path, last_kind, last_column):
    for number, (kind, column) in enumerate([("eeg", "artifact"), ("eeg", "artifact"), (last_kind, last_column)]):
        path = edf(tmp_path / f"study/sub-{number}/{kind}/sub-{number}_task-a_{kind}.edf")
        table = f"onset\tduration\tresponse_time\t{column}\n0\t4\t0.3\tchew\n4\t4\t0.4\tblink\n"
        path.with_name(f"sub-{number}_task-a_events.tsv").write_text(table)
    assert counts(loaded(printed(cli("check", "study").out))) == {"chew": 2, "blink": 2}


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("train data.path=study", "`glasswave check study`"),
        ("train data=folder data.windows_s=2", "Did you mean data.window_s?"),
        ("train data=folder sfreq=2", "Did you mean data.sfreq?"),
        ("train data=folder data.tmin=2", "belongs to data=annotated, bids, manifest"),
        ("train modle=gmdh", "Did you mean model?"),
        ("train model=scorcard", "Did you mean scorecard?"),
        ("check data=foldr", "Did you mean folder?"),
        ("check study data.lable_pattern=x", "Did you mean data.label_pattern?"),
        ("check study model.max_line=3", "Did you mean model.max_lines?"),
    ],
)
@pytest.mark.slow
def test_mistyped_commands_get_advice(cli, words, advice):
    assert advice in cli(*words.split(), status=2).err


def test_mistyped_options_in_python_get_advice():
    with pytest.raises(GlasswaveError, match=r"Did you mean window_s\?"):
        load_dataset("folder", window=2)
    with pytest.raises(GlasswaveError, match=r"Did you mean manifest\?"):
        load_dataset("manifets")
    with pytest.raises(GlasswaveError, match=r"Did you mean model.max_lines\?"):
        EEGClassifier(sfreq=64, options={"max_lines": 2}).fit(noise(8, 256)[:, None], [0, 1] * 4)
    with pytest.raises(GlasswaveError, match=r"colour\. Choose"):
        load_dataset("folder", colour=2)


def some_files(folder, pattern, out):
    """Copy a part of a real dataset whose whole would take too long."""
    for path in folder.glob(pattern):
        (copy := out / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    return out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pattern", "classes"),
    [
        ("anaesthesia", None, "adequate deep light"),
        ("bonn", None, "AB CD E"),
        ("dementia", None, "alzheimer frontotemporal healthy"),
        ("motor-imagery", "S00[1-3]*", "T0 T1 T2"),
        ("motor-rhythms", None, "left right"),
        ("muse-mental-state", "subject[ab]*-1.csv", "concentrating neutral relaxed"),
        ("p300", None, "nontarget target"),
        ("seizure-onsets", None, "background seizure"),
        ("ssvep", None, "13Hz 17Hz 21Hz rest"),
    ],
)
def test_real_folders_that_hold_every_fact(cli, real_dataset, tmp_path, name, pattern, classes):
    folder = some_files(real_dataset(name), pattern, tmp_path / name) if pattern else real_dataset(name)
    limit = [] if name in ("bonn", "anaesthesia", "seizure-onsets") else ["data.max_windows=30"]
    out = cli("check", folder, *limit).out
    table = out[out.index("─\n") + 2 : out.index("all classes")]
    assert [row.split()[0] for row in table.splitlines()] == classes.split()
    assert "The split can be made" in out


@pytest.mark.slow
def test_real_artifacts_need_only_their_rate(cli, real_data, tmp_path):
    some_files(real_data / "iu-artifacts", "Subj_[12]/[bn]*_1.txt", tmp_path / "study")
    assert "glasswave check study data.sfreq=HZ" in cli("check", "study", status=2).err
    words = printed(cli("check", "study", "data.sfreq=1000").out)
    assert counts(loaded(words)).keys() == {"blink", "none"}


@pytest.mark.slow
def test_real_sleep_excerpts_need_only_their_rates(cli, real_data, tmp_path):
    asked = cli("check", real_data / "dreams-sleep", "data.sfreq=200", status=2)
    save_printed_manifest(asked.out, tmp_path / "manifest.csv")
    assert pd.read_csv(tmp_path / "manifest.csv")["sfreq"].tolist() == [100, 200, 200, 200, 200]
    words = printed(cli("check", "manifest.csv").out)
    assert "windows of 30 s from 5 recordings" in cli("train", *words, *QUICK).out


@pytest.mark.slow
def test_real_stacked_channels_need_their_layout_and_rate(cli, real_data, tmp_path):
    assert "reshape(N, -1)" in cli("check", real_data / "msu-schizophrenia", status=2).err
    names = ["F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"]
    for path in some_files(real_data / "msu-schizophrenia", "*/*15[3-6][Ww]1.eea", tmp_path / "study").glob("*/*.eea"):
        pd.DataFrame(np.loadtxt(path).reshape(16, -1).T, columns=names).to_csv(path.with_suffix(".csv"), index=False)
    assert "The split can be made" in cli("check", "study", "data.sfreq=128").out


def test_real_files_without_labels_need_them(cli, real_data):
    assert "columns path, label and subject" in cli("check", real_data / "formats", status=2).err
