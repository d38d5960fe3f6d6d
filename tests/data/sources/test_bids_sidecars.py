"""What the JSON sidecars and the boundary rows of simulated BIDS datasets change, in training and in prediction."""

import json
import warnings
from collections import Counter

import pytest
from support.making import noise, write_edf

from glasswave import GlasswaveError, GlasswaveWarning, load_dataset
from glasswave.data.cues import Cues
from glasswave.data.new_recordings import Opener

STATES = [(0, 6, "rest"), (6, 6, "move")]
CODES = [(0, 4, 1), (4, 8, 2)]


def scan(root, number, rows=None, columns="trial_type", **sidecars):
    """Write 12 s at 100 Hz. The `sidecars` are JSON files, by their suffix."""
    stem = root / f"sub-{number}/eeg/sub-{number}_task-a"
    path = write_edf(stem.with_name(f"{stem.name}_eeg.edf"), noise(3, 1200, number), 100, ["C3", "C4", "Pz"])
    if rows:
        lines = [f"onset\tduration\t{columns}", *("\t".join(map(str, row)) for row in rows)]
        stem.with_name(f"{stem.name}_events.tsv").write_text("\n".join(lines))
    for suffix, content in sidecars.items():
        stem.with_name(f"{stem.name}_{suffix}.json").write_text(json.dumps(content))
    return path


def levels(meanings):
    return {"trial_type": {"Levels": meanings}}


def load(root, window_s=2, **options):
    """Return each subject's classes by their start, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GlasswaveWarning)
        dataset = load_dataset("bids", path=root, window_s=window_s, **options)
    found = {group: {} for group in dataset.groups}
    for group, start, label in zip(dataset.groups, dataset.start_s.tolist(), dataset.y, strict=True):
        found[group][round(start, 3)] = label
    return found, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("length", [3, "3.0", 2.99])
def test_epochs_are_inherited_key_by_key(tmp_path, length):
    (tmp_path / "task-a_eeg.json").write_text(json.dumps({"RecordingType": "epoched", "EpochLength": 6}))
    (tmp_path / "task-b_eeg.json").write_text(json.dumps({"EpochLength": 2}))
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\nsub-1\ta\nsub-2\tb\nsub-3\tb\n")
    path = scan(tmp_path, 1, eeg={"EpochLength": length})
    scan(tmp_path, 2)
    scan(tmp_path, 3, eeg={"RecordingType": "continuous"})
    found, _ = load(tmp_path, 2.5, label_column="group")
    assert [list(starts) for starts in found.values()] == [[0, 3, 6, 9], [0, 2.5, 6, 8.5], [0, 2.5, 5, 7.5]]
    assert [stretch.start for stretch in Opener(None, None).open(path).stream.stretches] == [0, 300, 600, 900]


def test_epochs_take_their_events_and_states_outlast_them(tmp_path):
    epoched = {"RecordingType": "epoched", "EpochLength": 3}
    scan(tmp_path, 1, [(0.5, 0, "rest"), (3.5, 0, "move"), (9.5, 0, "move")], eeg=epoched)
    scan(tmp_path, 2, STATES, eeg=epoched)
    found, _ = load(tmp_path, marker_s="next")
    assert found["sub-1"] == {0.5: "rest", 3.5: "move", 9.5: "move"}
    assert found["sub-2"] == {0: "rest", 3: "rest", 6: "move", 9: "move"}


def test_epoch_lengths_that_are_lacking_or_do_not_fit(tmp_path):
    scan(tmp_path, 1, STATES, eeg={"RecordingType": "epoched", "EpochLength": "n/a"})
    scan(tmp_path, 2, STATES, eeg={"RecordingType": "epoched", "EpochLength": 5})
    found, told = load(tmp_path)
    assert "Add EpochLength" in told
    assert "Left out the 2 s that remain" in told
    assert list(found["sub-2"]) == [0, 2, 6, 8]
    scan(tmp_path, 2, STATES, eeg={"RecordingType": "epoched", "EpochLength": 3000})
    with pytest.raises(GlasswaveError, match="EpochLength of 3000 s"):
        load(tmp_path)


@pytest.mark.parametrize("row", [(3, 0, "boundary", 9), (2.995, 40, "n/a", "boundary"), (3, 0, "New Segment/", 9)])
@pytest.mark.parametrize("options", [{}, {"label_column": "value"}, {"labels": ["rest", "move"]}])
def test_boundary_rows_are_joins(tmp_path, row, options):
    path = scan(tmp_path, 1, [(0, 6, "rest", 1), row, (6, 6, "move", 2)], "trial_type\tvalue")
    assert list(load(tmp_path, **options)[0]["sub-1"]) == [0, 3, 6, 8, 10]
    assert Opener(None, None).open(path).stream.stretches == [(0, 300, 0), (300, 1200, 3)]


def test_a_class_may_be_called_boundary(tmp_path):
    path = scan(tmp_path, 1, [(1, 0, "boundary"), (5, 0, "within")])
    labels = ["boundary", "within"]
    assert load(tmp_path, labels=labels, tmin=-1)[0]["sub-1"] == {0: "boundary", 4: "within"}
    assert len(Opener(None, None, labels=labels).open(path).stream.stretches) == 1


def test_counterbalanced_codes_go_by_their_meanings(tmp_path):
    (tmp_path / "task-a_events.json").write_text(json.dumps(levels({"1": "rest", "2": "move"})))
    scan(tmp_path, 1, CODES)
    swapped = levels({"1": {"Description": "Move"}, "2": "rest"})
    path = scan(tmp_path, 2, [(0, 4, "1.0"), (4, 8, "2.0")], events=swapped)
    for options in ({}, {"labels": ["rest", "move"]}):
        found, _ = load(tmp_path, **options)
        assert Counter(found["sub-1"].values()) == {"rest": 2, "move": 4}
        assert Counter(found["sub-2"].values()) == {"rest": 4, "move": 2}
    with pytest.raises(GlasswaveError, match="1 is 'move' or 'rest'"):
        load(tmp_path, labels={"a": "1", "b": "2"})
    marks = next(Opener(None, None).open(path).marker_sources(Cues(["move", "rest"])))
    assert marks == [(0, 4, "Move"), (4, 8, "rest")]


def test_consistent_codes_keep_their_names(tmp_path):
    path = scan(tmp_path, 1, CODES, events=levels({"1": "rest", "2": "move"}))
    scan(tmp_path, 2, CODES, events=levels({"1": "rest", "2": "move", "3": "count"}))
    for labels, first in ((None, "1"), (["1", "2"], "1"), ({"a": "1", "b": "2"}, "a"), (["rest", "move"], "rest")):
        assert load(tmp_path, labels=labels)[0]["sub-2"][0] == first
    assert next(Opener(None, None).open(path).marker_sources(Cues(["1", "2"])))[0].description == "1"
    scan(tmp_path, 2, CODES, events=levels({"1": "resting", "2": "move"}))
    found, told = load(tmp_path)
    assert found["sub-2"][0] == "1"
    assert "1 is 'rest' or 'resting'" in told


def test_a_delimiter_makes_a_cell_a_list(tmp_path):
    rows = [(0, 4, "face; old"), (4, 4, "house;new"), (8, 2, "face;new"), (10, 2, "house;BAD_blink")]
    path = scan(tmp_path, 1, rows, events={"trial_type": {"Delimiter": ";"}})
    assert load(tmp_path, labels=["old", "new"])[0]["sub-1"] == {0: "old", 2: "old", 4: "new", 6: "new", 8: "new"}
    assert Counter(load(tmp_path, labels=["face", "house"])[0]["sub-1"].values()) == {"face": 3, "house": 2}
    assert list(load(tmp_path, labels=["house;new", "face;new"])[0]["sub-1"]) == [4, 6, 8]
    assert Opener(None, None).open(path).bad_times(["face", "house"]) == [(10, 12)]


@pytest.mark.parametrize(("other", "differs"), [("linked mastoids", True), ("placed on CZ", False), ("n/a", False)])
def test_references_that_differ(tmp_path, other, differs):
    scan(tmp_path, 1, STATES, eeg={"EEGReference": "Cz"})
    scan(tmp_path, 2, STATES, eeg={"EEGReference": other})
    assert ("differ in their reference" in load(tmp_path)[1]) == differs


def test_a_channel_table_that_names_no_channel_of_the_file(tmp_path):
    path = scan(tmp_path, 1, STATES)
    (tmp_path / "task-a_channels.tsv").write_text("name\ttype\nE1\tEEG\nE2\tEOG\n")
    assert "channels.tsv names none" in load(tmp_path)[1]
    with pytest.warns(GlasswaveWarning, match="channels.tsv names none"):
        Opener(None, None).open(path)


@pytest.mark.parametrize("content", ['{"EEGReference": "Cz",}', "", "[1]", "[" * 10**5, "\0a\0\0b\1\2"], ids=range(5))
def test_damaged_json_is_told(tmp_path, content):
    scan(tmp_path, 1, STATES, events={"trial_type": {"Levels": ["rest"], "Delimiter": 3}, "onset": None})
    (tmp_path / "task-a_eeg.json").write_text(content)
    found, told = load(tmp_path)
    assert len(found["sub-1"]) == 6
    assert "task-a_eeg.json" in told
