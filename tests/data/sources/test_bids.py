"""Simulated BIDS trees: some written by MNE-BIDS, and some by hand with the quirks of public datasets."""

import random
import warnings
from collections import Counter

import numpy as np
import pytest
from support.making import noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, load_dataset

NAMES = ["C3", "C4", "Pz"]
EVENTS = "onset\tduration\ttrial_type\n0\t4\trest\n4\t6\ttask\n"


def signal(name):
    return noise(3, 1000, sum(name.encode()))


def scan(root, name, events=EVENTS, kind="eeg", names=NAMES, unit="uV"):
    folder = root.joinpath(*(part for part in name.split("_") if part[:4] in ("sub-", "ses-")), kind)
    path = write_edf(folder / f"{name}_{kind}.edf", signal(name), 100, names, unit)
    if events:
        (folder / f"{name}_events.tsv").write_text(events)
    return path


def pair(root, **options):
    return [scan(root, f"sub-{number}_task-a", **options) for number in ("01", "02")]


def load(root, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GlasswaveWarning)
        dataset = load_dataset("bids", path=root, window_s=2, **options)
    return dataset, " ".join(str(warning.message) for warning in caught)


def starts(dataset, subject="sub-01"):
    rows = dataset.groups == subject
    return dict(zip(dataset.start_s[rows].tolist(), dataset.y[rows].tolist(), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(("form", "kind"), [("BrainVision", "eeg"), ("EDF", "eeg"), ("EEGLAB", "eeg"), ("EDF", "seeg")])
def test_what_mne_bids_writes(tmp_path, form, kind):
    import mne
    import mne_bids

    truth = {}
    for subject in ("01", "02"):
        truth[subject] = noise(4, 1200, int(subject))
        info = mne.create_info(["A7", "A8", "A9", "B1"], 100, [kind, kind, kind, "ecg"])
        raw = mne.io.RawArray(truth[subject] * 1e-6, info, verbose="error")
        raw.info["bads"] = ["A8"]
        raw.set_annotations(mne.Annotations([0, 4, 6.5], [4, 6, 1], ["rest", "task", "BAD_jaw"]))
        where = mne_bids.BIDSPath(subject, "pre", "count", run=1, root=tmp_path, datatype=kind.replace("s", "i"))
        codes = {"rest": 1, "task": 2, "BAD_jaw": 3}
        mne_bids.write_raw_bids(raw, where, event_id=codes, format=form, allow_preload=True, verbose="error")
    dataset, _ = load(tmp_path)
    assert dataset.channels == ["A7", "A9"]
    assert starts(dataset, "sub-02") == {0: "rest", 2: "rest", 4: "task", 8: "task"}
    np.testing.assert_allclose(dataset.X[-1], truth["02"][[0, 2], 800:1000], atol=0.06)
    assert starts(load(tmp_path, label_column="value")[0]) == {0: "1", 2: "1", 4: "2", 8: "2"}


def test_only_raw_data_counts_and_sessions_share_a_subject(tmp_path):
    for name in ("sub-01_ses-a_task-a_run-1", "sub-01_ses-b_task-a_run-2", "sub-x_ses-a_task-a"):
        scan(tmp_path, name)
    for other in ("derivatives/clean", "sourcedata", "code", "stimuli"):
        scan(tmp_path / other, "sub-09_task-a")
    dataset, _ = load(tmp_path)
    assert Counter(dataset.groups) == {"sub-01": 10, "sub-x": 5}
    np.testing.assert_allclose(dataset.X[-1], signal("sub-x_ses-a_task-a")[:, 800:], atol=0.01)


def test_the_nearest_sidecar_wins(tmp_path):
    pair(tmp_path, events=None, names=["E1", "E2", "E3"], unit="")
    (tmp_path / "task-a_events.tsv").write_text(EVENTS)
    (tmp_path / "task-b_events.tsv").write_text(EVENTS.replace("rest", "wrong"))
    (tmp_path / "sub-02/sub-02_events.tsv").write_text("onset\tduration\ttrial_type\n1\tn/a\ttask\nn/a\t2\trest\n")
    table = "name\ttype\tunits\tstatus\nE1\tEEG\tmV\tn/a\nE2\tEEG\tmV\tbad\nE3\tEMG\tn/a\tgood\n"
    (tmp_path / "task-a_channels.tsv").write_text(table)
    dataset, _ = load(tmp_path)
    assert starts(dataset) == {0: "rest", 2: "rest", 4: "task", 6: "task", 8: "task"}
    assert starts(dataset, "sub-02") == {1: "task"}
    np.testing.assert_allclose(dataset.X[-1], 1000 * signal("sub-02_task-a")[:1, 100:300], atol=10)


def test_labels_of_participants_with_bad_marks(tmp_path):
    for number in range(1, 5):
        scan(tmp_path, f"sub-0{number}_task-rest", "onset\tduration\ttrial_type\n2.5\t4\tBAD_x\n")
        scan(tmp_path, f"sub-0{number}_task-other", None)
    (tmp_path / "participants.tsv").write_text("participant_id\tGroup\nsub-01\tA\n02\tC\nsub-03\tn/a\n")
    dataset, told = load(tmp_path, label_column="Group", task="rest")
    assert starts(dataset) == {0: "A", 8: "A"}
    assert starts(dataset, "sub-02") == {0: "C", 8: "C"}
    assert "Left out 2 recordings whose group is n/a" in told


def test_labels_of_tasks_sessions_and_scans(tmp_path):
    for name in ("ses-on_task-open", "ses-on_task-shut", "ses-off_task-count"):
        scan(tmp_path, f"sub-01_{name}", None)
    (tmp_path / "sub-01/sub-01_sessions.tsv").write_text("session_id\tdose\nses-on\t5\nses-off\t0\n")
    rows = "filename\tmood\neeg/sub-01_ses-on_task-open_eeg.edf\tcalm\neeg/sub-01_ses-on_task-shut_eeg.edf\ttense\n"
    (tmp_path / "sub-01/ses-on/sub-01_ses-on_scans.tsv").write_text(rows)
    assert Counter(load(tmp_path, label_column="task", task=["open", "count"])[0].y) == {"open": 5, "count": 5}
    assert Counter(load(tmp_path, label_column="session")[0].y) == {"on": 10, "off": 5}
    assert Counter(load(tmp_path, label_column="dose")[0].y) == {"5": 10, "0": 5}
    assert Counter(load(tmp_path, label_column="mood")[0].y) == {"calm": 5, "tense": 5}


def test_an_empty_trial_type_gives_way_to_value(tmp_path):
    pair(tmp_path, events="onset\tduration\ttrial_type\tvalue\n0\t2\tn/a\t7\n4\t2\tn/a\t9\n0\t99\tn/a\tboundary\n")
    dataset, told = load(tmp_path)
    assert starts(dataset) == {0: "7", 4: "9"}
    assert "from value" in told


def test_background_without_an_events_file_is_told(tmp_path):
    scan(tmp_path, "sub-01_task-a", "onset\tduration\ttrial_type\n2\t4\tsz\n")
    scan(tmp_path, "sub-02_task-a", None)
    dataset, told = load(tmp_path, background="none")
    assert Counter(dataset.y) == {"sz": 2, "none": 8}
    assert "no events, so all of each is none: sub-02/" in told


def test_scalp_and_intracranial_recordings_are_not_mixed(tmp_path):
    pair(tmp_path)
    pair(tmp_path, kind="ieeg", names=["G1", "G2", "G3"])
    (tmp_path / "sub-01/ieeg/sub-01_task-a_channels.tsv").write_text("name\ttype\nG1\tECOG\nG2\tECOG\nG3\tECOG\n")
    dataset, told = load(tmp_path)
    assert (dataset.channels, "Left out 2 ieeg" in told) == (NAMES, True)
    assert load(tmp_path, channels=["G2"])[0].channels == ["G2"]


@pytest.mark.parametrize("content", [None, b"", b"/annex/objects/MD5E-s1--0.edf\n", b"version https://git-lfs.x/v1\n"])
def test_files_that_were_not_fetched(tmp_path, content):
    def unfetch(path):
        path.unlink()
        path.symlink_to("../../.git/annex/objects/x") if content is None else path.write_bytes(content)

    first, second = pair(tmp_path)
    unfetch(second)
    dataset, told = load(tmp_path)
    assert set(dataset.groups) == {"sub-01"}
    assert "not fetched: sub-02/eeg/sub-02_task-a_eeg.edf" in told
    unfetch(first)
    with pytest.raises(GlasswaveError, match=r"2 recordings are empty or not fetched.*datalad get"):
        load(tmp_path)


def test_mistakes_name_their_remedy(tmp_path):
    pair(root := tmp_path / "study")
    with pytest.raises(GlasswaveError, match=r"no sub-\* folder.*Try data.path=.*study"):
        load(tmp_path)
    with pytest.raises(GlasswaveError, match=r"no task b\. Set data.task from: a"):
        load(root, task="b")
    with pytest.raises(GlasswaveError, match=r"'kind'.*events: trial_type\. For whole recordings: task"):
        load(root, label_column="kind")
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-01\ta\nsub-01\tb\n")
    with pytest.raises(GlasswaveError, match="line 3 lists sub-01 again"):
        load(root, label_column="group")
    (root / "sub-02/eeg/sub-02_task-a_events.tsv").rename(root / "sub-02/eeg/sub-2_task-a_events.tsv")
    with pytest.raises(GlasswaveError, match=r"sub-2_task-a_events.tsv labels no recording"):
        load(root, background="none")


def test_damaged_tables_load_or_are_refused(tmp_path):
    pair(tmp_path)
    tables = {
        tmp_path / "participants.tsv": b"participant_id\tgroup\nsub-01\ta\nsub-02\tb\n",
        tmp_path / "task-a_channels.tsv": b"name\ttype\tunits\tstatus\nC3\tEEG\tuV\tgood\nC4\tEEG\tuV\tbad\n",
        tmp_path / "sub-01/eeg/sub-01_task-a_events.tsv": EVENTS.encode(),
    }
    rng = random.Random(0)
    loaded = 0
    for _ in range(40):
        for path, content in tables.items():
            at = rng.randrange(len(content))
            path.write_bytes(
                content[:at] + rng.choice([b"", b"\t", b"\n", b'"', b"\xff", b"n/a"]) + content[at + 1 :]
                if rng.random() < 0.5
                else content
            )
        try:
            dataset, _ = load(tmp_path, label_column=rng.choice([None, "group"]))
        except GlasswaveError:
            continue
        loaded += 1
        start = round(dataset.start_s[-1] * 100)
        truth = signal("sub-02_task-a")[NAMES.index(dataset.channels[0]), start : start + 200]
        np.testing.assert_allclose(dataset.X[-1, 0], truth, atol=0.01)
    assert loaded > 10
