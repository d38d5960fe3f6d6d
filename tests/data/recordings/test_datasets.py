import edfio
import numpy as np
import pytest
from support.making import config_of, noise, write_csv, write_edf

from glasswave import GlasswaveError
from glasswave.data import windows as window_module
from glasswave.data.loading import load_windows

NAMES = ["Fp1", "T3"]


def load(kind, path, *overrides):
    return load_windows(config_of(f"data={kind}", f"data.path='{path}'", "data.window_s=1", *overrides))


def noted(windows):
    return " ".join(windows.notes)


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(["rest/p1_a", "rest/p2_a", "task é/p1_b", "task é/p2_b"]):
        write_edf(tmp_path / f"{name}.edf", noise(2, 512, seed), 128, NAMES)
    return tmp_path


def test_folders_ignore_litter_and_match_channels_by_name(folder):
    data = noise(3, 400, 9)
    write_csv(folder / "rest" / "deep er" / "p3_ЭЭГ.CSV", data, 128, ["Oz", "t7.", "EEG FP1-Ref"])
    for litter in ("__MACOSX/rest/._p1_a.edf", "rest/.DS_Store", "rest/._p1_a.edf", "rest/README.txt"):
        (folder / litter).parent.mkdir(parents=True, exist_ok=True)
        (folder / litter).write_text("litter")
    windows = load("folder", folder, r"data.subject_pattern='(p\d)_'")
    assert (windows.classes, set(windows.groups), len(windows.x)) == (["rest", "task é"], {"p1", "p2", "p3"}, 19)
    assert np.allclose(windows.x[windows.groups == "p3"][1], data[1:, 128:256])
    assert np.allclose(windows.x[windows.recordings == "rest/p1_a.edf"][0], noise(2, 512, 0)[::-1, :128], atol=0.01)
    assert "Oz (not in rest/p1_a.edf)" in noted(windows)
    assert "split is by recording" in noted(load("folder", folder))


def test_rates_may_differ(folder):
    write_edf(folder / "rest" / "fast.edf", [50 * np.sin(np.arange(1000) * 2 * np.pi * 5 / 250)] * 2, 250, NAMES)
    windows = load("folder", folder)
    assert windows.sfreq == 128
    expected = 50 * np.sin(np.arange(128) * 2 * np.pi * 5 / 128)
    np.testing.assert_allclose(windows.x[windows.recordings == "rest/fast.edf"][1, 0], expected, atol=0.1)


def test_faults_are_counted_and_kept_out(folder):
    data = noise(2, 640, 9)
    data[0, 130:140] = np.nan
    data[1, 384:512] = 7
    write_csv(folder / "rest" / "faulty.csv", data, 128, NAMES)
    write_csv(folder / "rest" / "short.csv", noise(2, 100), 128, NAMES)
    write_csv(folder / "rest" / "gap.csv", noise(2, 400, 8), 128, NAMES, np.r_[0:200, 1280:1480] / 128)
    write_edf(folder / "rest" / "marked.edf", noise(2, 256, 7), 128, NAMES, annotations=[(1.2, 0.1, "BAD_move")])
    windows = load("folder", folder, "preprocess.bandpass=[1,40]")
    starts = {
        name: windows.start_s[windows.recordings == f"rest/{name}"].tolist()
        for name in ("faulty.csv", "gap.csv", "marked.edf")
    }
    assert starts == {"faulty.csv": [0, 2, 4], "gap.csv": [0, 10], "marked.edf": [0]}
    assert np.abs(windows.x).max() < 200
    for words in ("1 windows with missing", "1 windows with a flat", "1 windows with a BAD", "1 recordings too short"):
        assert words in noted(windows)


def test_a_dead_channel_goes_instead_of_the_windows(tmp_path):
    for seed, label in enumerate("ab"):
        write_csv(tmp_path / label / "x.csv", noise(2, 256, seed) * [[1], [0]], 128, NAMES)
    windows = load("folder", tmp_path)
    assert (windows.channels, len(windows.x)) == (("Fp1",), 4)
    assert "flat or NaN in most windows: T3" in noted(windows)


def test_the_same_recording_in_another_format_is_caught(folder):
    write_csv(folder / "task é" / "copy.csv", noise(2, 512, 0), 128, NAMES)
    with pytest.raises(GlasswaveError, match=r"rest/p1_a\.edf and task é/copy\.csv hold the same"):
        load("folder", folder)


MANIFEST = """path,label,subject,start_s,end_s
rest/p1_a.edf,ruhig,p1,0,1.5
rest/p1_a.edf,müde,p1,1.5,4
task é/p2_b.edf,müde,p2,,
"""


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize(
    "content",
    [
        MANIFEST.encode(),
        MANIFEST.encode("cp1252"),
        MANIFEST.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        MANIFEST.replace(",", ";").replace("1.5", "1,5").replace("/", "\\").encode("utf-8-sig"),
        f"Our study\n# a comment\n\n{MANIFEST.replace('path,label', ' Path , LABEL')},,,,\n".encode(),
    ],
)
def test_manifests(content, folder):
    (folder / "list.csv").write_bytes(content)
    windows = load("manifest", folder / "list.csv")
    assert (windows.classes, windows.grouped_by) == (["müde", "ruhig"], "subject")
    assert (windows.start_s.tolist(), windows.labels.tolist()) == ([0, 1.5, 2.5, 0, 1, 2, 3], [1, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p2_b", "p9", r"line 4: .*p9\.edf does not exist"),
        ("ruhig", "", "line 2 has no label"),
        (",p2,", ",,", "No subject for task"),
        ("0,1.5", "0,soon", "end_s 'soon' is no plain number"),
        ("0,1.5", "0,3", "listed twice from 1.5 s"),
        ("path,", "file,", "column 'path'"),
        ("ruhig", "müde", "two classes"),
    ],
)
def test_bad_manifests(old, new, message, folder):
    (folder / "list.csv").write_text(MANIFEST.replace(old, new), encoding="utf-8")
    with pytest.raises(GlasswaveError, match=message):
        load("manifest", folder / "list.csv")


def labelled(windows):
    return [(start, windows.classes[k]) for start, k in zip(windows.start_s.tolist(), windows.labels, strict=True)]


def test_labels_from_annotations(tmp_path):
    marks = [(0, 1.5, "W"), (1.5, 1, "W"), (2.5, 3, "N2"), (4, 3, "N3"), (8, None, "tone")]
    write_edf(tmp_path / "a.edf", noise(2, 1280), 128, NAMES, annotations=marks)
    assert labelled(load("annotated", tmp_path)) == [(0, "W"), (1, "W"), (2.5, "N2"), (5.5, "N3"), (8, "tone")]
    merged = load("annotated", tmp_path, "data.labels={sleep:[N2,n3]}", "data.background=rest")
    assert [start for start, name in labelled(merged) if name == "sleep"] == [2.5, 3.5, 4.5, 5.5]
    assert [start for start, name in labelled(merged) if name == "rest"] == [0, 1, 7, 8, 9]
    assert labelled(load("annotated", tmp_path, "data.labels=[W,tone]", "data.marker_s=next"))[2:] == [
        (8, "tone"),
        (9, "tone"),
    ]
    with pytest.raises(GlasswaveError, match=r"nothing is labelled REM\. Found: N2"):
        load("annotated", tmp_path, "data.labels=[W,REM]")


def test_labels_from_a_hypnogram_or_an_event_table(tmp_path):
    write_edf(tmp_path / "SC4001E0-PSG.edf", noise(2, 384), 128, NAMES)
    stages = [edfio.EdfAnnotation(0, 1, "Sleep stage W"), edfio.EdfAnnotation(1, 99, "Sleep stage 2")]
    edfio.Edf([], annotations=stages).write(tmp_path / "SC4001EC-Hypnogram.edf")
    expected = [(0, "Sleep stage W"), (1, "Sleep stage 2"), (2, "Sleep stage 2")]
    assert labelled(load("annotated", tmp_path)) == expected
    (tmp_path / "e.tsv").write_text("onset\tduration\ttrial_type\n0\t1\tSleep stage W\n1\t2\tSleep stage 2\n")
    (tmp_path / "list.csv").write_text("path,annotations\nSC4001E0-PSG.edf,e.tsv\n")
    assert labelled(load("manifest", tmp_path / "list.csv")) == expected


def test_too_much_data_is_refused(folder, monkeypatch):
    monkeypatch.setattr(window_module, "MAX_SAMPLES", 1000)
    with pytest.raises(GlasswaveError, match="are held in memory"):
        load("folder", folder)
