import warnings
from collections import Counter

import edfio
import mne
import pytest
from support.making import noise, write_edf

from glasswave import GlasswaveWarning, load_dataset, read_recording
from glasswave.data.recordings.checks import warn_of_near_twins
from glasswave.data.recordings.spans import Labelling
from glasswave.data.recordings.trials import cue_spans, epoch_cue_spans, of_continuous, of_epochs
from glasswave.io.formats.fif import from_mne_epochs
from glasswave.io.formats.shared.through_mne import from_raw
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

NAMES = ["C3", "C4"]
pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")


def seconds_of(label, folder, **options):
    data = load_dataset("annotated", path=folder, window_s=1, **{"background": "rest"} | options)
    return [round(start) for start, own in zip(data.start_s.tolist(), data.y, strict=True) if own == label]


def raw_array():
    return mne.io.RawArray(noise(2, 2000) * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")


@pytest.mark.parametrize("beside", [False, True])
def test_an_annotation_on_channels_is_one_event(beside, tmp_path):
    marks = [(2, 4, "seizure@@C3"), (2, 4, "seizure@@C4"), (3, 1, "BAD_pop@@C4")]
    path = write_edf(tmp_path / "a.edf", noise(2, 2000), 100, NAMES, annotations=None if beside else marks)
    if beside:
        edfio.Edf([], annotations=[edfio.EdfAnnotation(*mark) for mark in marks]).write(tmp_path / "a_annot.edf")
    else:
        assert read_recording(path).annotations == [(2, 4, "seizure"), (3, 1, "BAD_pop")]
    assert seconds_of("seizure", tmp_path, labels=["seizure"]) == [2, 4, 5]
    assert seconds_of("fit", tmp_path, labels={"fit": ["seizure@@C3"]}) == [2, 4, 5]


def states(texts, labels, background=None):
    """The class of each 10 s, where a marker starts each."""
    marks = [Annotation(10.0 * number, 0.0, text) for number, text in enumerate(texts)]
    spans = of_continuous(marks, Labelling(labels, background, "next", 1), 100).states
    return [next((s.label for s in spans if s.start_s <= mark.onset + 5 < s.end_s), None) for mark in marks]


@pytest.mark.parametrize(
    ("texts", "labels", "background", "expected"),
    [
        (["N2", "N3", "W", "?"], ["W", "N2"], None, ["N2", None, "W", None]),
        (["N2", "Arousal", "Comment/ok", "SWS"], ["N2"], None, ["N2", "N2", "N2", None]),
        (["Comment/N2", "Comment/deep"], ["N2"], None, ["N2", None]),
        (["seizure", "normal"], ["seizure"], "rest", ["seizure", "rest"]),
        (["sz onset", "nurse in", "sz end"], {"sz": "sz onset"}, "rest", ["sz", "sz", "rest"]),
        (["seizure", "comment: jerks", "normal"], ["seizure"], "rest", ["seizure", None, "rest"]),
        (["W", "nan", "N2"], None, "rest", ["W", None, "N2"]),
    ],
)
def test_a_state_ends_at_a_marker_that_is_not_in_use(texts, labels, background, expected):
    assert states(texts, labels, background) == expected


def test_a_marker_at_the_same_time_ends_nothing_and_others_are_told():
    marks = [Annotation(0, 0, "task"), Annotation(0, 0, "7"), Annotation(4, 0, "pause")]
    labelled = of_continuous(marks, Labelling(["task"], None, "next", 1), 100)
    assert labelled.states == [(0, 4, "task")]
    assert "(pause)" in labelled.remark
    per_cue = Labelling(["task"], None, 9, 1, per_cue=True, ends_at_any_marker=True)
    assert cue_spans(marks, per_cue, 100) == [(0, 4, "task")]


@pytest.mark.parametrize(
    ("name", "date"),
    [("a-annot.fif", None), ("a_annot.txt", None), ("a_annot.csv", None), ("a-annot.fif", 946684800), (None, None)],
)
def test_annotations_of_a_cropped_raw_without_a_date_stay_on_their_samples(name, date, tmp_path):
    raw = raw_array().set_meas_date(date).set_annotations(mne.Annotations([10], [2], ["task"])).crop(4)
    assert from_raw(raw, "Raw").annotations == [(6, 2, "task")]
    if name:
        raw.annotations.save(tmp_path / name)
        raw.set_annotations(None)
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert seconds_of("task", tmp_path) == [6, 7]


def test_annotations_within_the_cropped_time_count_from_the_first_sample(tmp_path):
    raw_array().crop(4).save(tmp_path / "a_raw.fif", verbose="error")
    mne.Annotations([1, 8], [1, 1], ["task"] * 2).save(tmp_path / "a-annot.fif")
    assert seconds_of("task", tmp_path) == [1, 8]
    mne.Annotations([8], [1], ["task"]).save(tmp_path / "a-annot.fif", overwrite=True)
    with pytest.warns(GlasswaveWarning, match="cropped by 4 s"):
        assert seconds_of("task", tmp_path) == [4]


@pytest.mark.parametrize("late_s", [0, 0.01, 0.05])
def test_an_epoch_takes_its_own_event_in_training_and_prediction(late_s, tmp_path):
    info = mne.create_info(NAMES, 100, "eeg")
    epochs = mne.EpochsArray(noise(6, 200).reshape(3, 2, 200) * 1e-6, info, tmin=-1, verbose="error")
    stream = Stream(tmp_path, contents=from_mne_epochs(epochs, "Epochs"))
    events = [(1, "a"), (2.1, "a"), (3, "b"), (4.1, "b"), (5, "novel"), (5.9, "a")]
    marks = [Annotation(onset + late_s, 0.0, text) for onset, text in events]
    labelling = Labelling(["a", "b"], None, 0.8, 0.8)
    for spans in (of_epochs(marks, labelling, stream, None).trials, epoch_cue_spans(marks, labelling, stream, False)):
        assert [(round(span.start_s), span.label) for span in spans] == [(1, "a"), (3, "b")]


@pytest.mark.parametrize("text", ["nan", "NaN", "NA", "<NA>", "#N/A"])
@pytest.mark.parametrize("beside", [False, True])
def test_an_event_without_a_label_is_neither_a_class_nor_background(text, beside, tmp_path):
    marks = [(0, 2, "none"), (2, 16, text)]
    write_edf(tmp_path / "a.edf", noise(2, 2000), 100, NAMES, annotations=None if beside else marks)
    if beside:
        (tmp_path / "a_events.csv").write_text(f"onset,duration,label\n0,2,none\n2,16,{text}\n")
    with pytest.warns(GlasswaveWarning, match="missing value"):
        data = load_dataset("annotated", path=tmp_path, window_s=1, background="rest")
    assert Counter(data.y) == {"none": 2, "rest": 2}
    assert len(seconds_of(text, tmp_path, labels=[text])) == 16


def test_a_manifest_tells_of_a_missing_label_and_an_empty_start(tmp_path):
    write_edf(tmp_path / "a.edf", noise(2, 2000), 100, NAMES)
    (tmp_path / "list.csv").write_text("path,label,start_s,end_s\na.edf,x,,4\na.edf,y,4,6\na.edf,nan,6,9\n")
    with pytest.warns(GlasswaveWarning) as caught:
        data = load_dataset("manifest", path=tmp_path / "list.csv", window_s=1)
    told = " ".join(str(warning.message) for warning in caught)
    assert Counter(data.y) == {"x": 4, "y": 2}
    assert "no start_s on lines 2." in told
    assert "its label is nan" in told


def test_a_table_has_no_class_called_nan(tmp_path):
    header = ",".join(["label", *(f"X{number}" for number in range(32))])
    rows = [",".join([text, *map(str, row)]) for text, row in zip(["a", "b", "NAN"], noise(3, 32), strict=True)]
    (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
    assert list(load_dataset("table", path=tmp_path / "t.csv", sfreq=32, label_column="label").y) == ["a", "b"]


@pytest.mark.parametrize("twins", [("rest", "rest."), ("N2", "\uff2e\uff12"), ("1", "1.0"), ("R.E.M.", "rem")])
def test_labels_that_differ_by_a_dot_or_letter_width_are_told(twins):
    with pytest.warns(GlasswaveWarning, match="by a dot"):
        warn_of_near_twins("labels", twins)
    with warnings.catch_warnings(action="error"):
        warn_of_near_twins("labels", ["1.5Hz", "15Hz"])


def test_an_event_that_ends_the_recording_loses_no_stretch(tmp_path):
    def notes(*marks):
        write_edf(tmp_path / "a.edf", noise(2, 2000), 100, NAMES, annotations=marks)
        with pytest.warns(GlasswaveWarning) as caught:
            load_dataset("annotated", path=tmp_path, window_s=2, background="rest")
        return " ".join(str(warning.message) for warning in caught)

    assert "stretches" not in notes((10, 10, "seizure"))
    assert "1 labelled stretches" in notes((2, 1, "seizure"), (10, 10, "seizure"))


def test_a_scoring_exported_as_edf_and_text_counts_once(tmp_path):
    write_edf(tmp_path / "a.edf", noise(2, 2000), 100, NAMES)
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 2, "W")]).write(tmp_path / "a_sleepscoring.edf")
    (tmp_path / "a_sleepscoring.txt").write_text("Recording onset, Duration, Annotation\n0, 2, W\n")
    assert seconds_of("W", tmp_path) == [0, 1]
