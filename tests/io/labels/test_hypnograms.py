import math
from datetime import datetime

import pandas as pd
import pytest

from glasswave import GlasswaveError, GlasswaveWarning
from glasswave.io.labels.registry import label_format, read_annotations
from glasswave.io.labels.request import UNSCORED, Request

START = datetime(2021, 2, 3, 23, 59)
STAGES = ["W", "W", "N2", "R"]
CLOCKS = pd.date_range(START, periods=4, freq="30s")
pytestmark = pytest.mark.filterwarnings("error")


def table(header, row):
    rows = [
        row.format(n=n, s=30 * n, e=30 * n + 30, t=time, u=time + pd.Timedelta("30s"), stage=stage)
        for n, (time, stage) in enumerate(zip(CLOCKS, STAGES, strict=True))
    ]
    return "\n".join([header, *rows, ""])


def epochs(folder, text, name="p01.csv", **changes):
    """The label in the middle of each of the recording's four epochs."""
    (folder / name).write_text(text)
    request = Request(**{"recording": folder / "p01.edf", "start": START, "length_s": 120} | changes)
    marks = read_annotations(folder / name, request)
    return ["+".join(m.description for m in marks if m.onset <= t < m.onset + m.duration) for t in (15, 45, 75, 105)]


TIMED = [
    table("Epoch,Start Time,Stage", "{n},{t:%H:%M:%S},{stage}"),
    table("Start Time,Stage,Room", "{t:%H:%M:%S},{stage},7"),
    table("Time;Sleep stage", "{t:%I:%M:%S %p};{stage}"),
    table("Date\tTime\tStage", "{t:%d.%m.%y}\t{t:%H.%M.%S}\t{stage}"),
    table("Start,End,Stage", "{t:%H:%M:%S},{u:%H:%M:%S},{stage}"),
    table("Stage,End", "{stage},{u:%H:%M:%S}"),
    table("Onset,Duration,Stage", "{t:%H:%M:%S},30,{stage}"),
    table("Signal ID: profile\nRate: 30 s\n", "{t:%H:%M:%S},000; {stage}"),
    table("", "{t:%H:%M:%S} {stage}"),
    table("start (s),end (s),label", "{s},{e},{stage}"),
    table("onset,stage", "{s},{stage}"),
    table("onset,end,label", "{s},{e},{stage}"),
    table("Onset,Duration,Befund", "+{s}.000,30,{stage}"),
    table("Date, Time, Recording onset, Duration, Annotation, Linked channel", "x, {t:%H.%M.%S}, {s}, 30, {stage}, "),
    table("Stage,Duration", "{stage},30"),
    "*Duration_sec\t120.0\n*Datafile\tp01.edf\nStage\tDuration\nW\t60.0\nN2\t90.0\nR\t120.0\n",
    "Stage\tDuration\nW\t60\nN2\t90\nR\t120\n",
    "Stage\tDuration\nW\t60\nN2\t30\nR\t30\n",
    pd.Series(STAGES, CLOCKS, name="Stage").to_csv(),
    pd.Series(STAGES, CLOCKS - CLOCKS[0], name="Stage").to_csv(),
    pd.Series(STAGES, ["00:00:00", "00:00:30", "00:01:00", "00:01:30"], name="Stage").to_csv(index_label="Elapsed"),
]
UNTIMED = [
    pd.Series(STAGES).to_csv(),
    pd.Series(STAGES).to_csv(index=False),
    pd.Series(STAGES, name="Stage").to_csv(),
    pd.DataFrame({"Stage": STAGES, "Confidence": 0.7, "N1": 0.1, "WAKE": 0.2}).to_csv(index_label="Epoch"),
    pd.DataFrame({"Stage": STAGES, "Confidence": 0.7}).to_csv(index=False),
]


@pytest.mark.parametrize("text", TIMED)
def test_a_hypnogram_with_times_needs_no_stage_length(text, tmp_path):
    assert epochs(tmp_path, text) == epochs(tmp_path, text, stage_s=30) == STAGES
    assert label_format(tmp_path / "p01.csv") == "events"


@pytest.mark.parametrize("text", UNTIMED)
def test_a_hypnogram_saved_by_pandas_starts_with_its_first_stage(text, tmp_path):
    assert epochs(tmp_path, text, stage_s=30) == STAGES
    assert label_format(tmp_path / "p01.csv") == "stages"
    with pytest.raises(GlasswaveError, match=r"data\.stage_s"):
        epochs(tmp_path, text)


def test_clock_times_are_aligned_with_the_recording(tmp_path):
    assert epochs(tmp_path, "Time,Stage\n23:59:30,W\n00:00:00,N2\n") == [UNSCORED, "W", "N2", UNSCORED]
    assert epochs(tmp_path, TIMED[0], start=datetime(2021, 2, 4)) == ["N2", "R", UNSCORED, UNSCORED]
    with pytest.warns(GlasswaveWarning, match="no start time"):
        assert epochs(tmp_path, TIMED[0], start=None, length_s=math.inf) == STAGES
    with pytest.raises(GlasswaveError, match="miss the recording"):
        epochs(tmp_path, TIMED[0], start=datetime(2021, 2, 4, 9))


def test_times_from_zero_count_from_the_start_unless_they_fit_midnight(tmp_path):
    text = "Time,Stage\n00:00:00,W\n00:00:30,W\n00:01:00,N2\n00:01:30,R\n"
    assert epochs(tmp_path, text, start=datetime(2021, 2, 3, 21)) == STAGES
    with pytest.warns(GlasswaveWarning, match="times of day"):
        assert epochs(tmp_path, text, length_s=180) == [UNSCORED, UNSCORED, "W", "W"]


def test_skipped_epochs_are_unscored_and_changes_last(tmp_path):
    assert epochs(tmp_path, "onset,stage\n0,W\n30,W\n90,nan\n") == ["W", "W", UNSCORED, UNSCORED]
    with pytest.warns(GlasswaveWarning, match="changes of stage"):
        assert epochs(tmp_path, "onset,stage\n0,W\n60,N2\n90,R\n") == STAGES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Stage\n23:59:30,W\n23:59:00,N2\n", "line 3.*Sort the rows"),
        ("Time,Stage\n23:59:30,W\nsoon,N2\n", "line 3.*no time of day"),
        ("Stage,Duration\nW,1\nN2,2\n", "length or its end"),
        (",Stage,Confidence\n0,W,1\n2,N2,1\n", "line 3 is not the next epoch"),
        ("Stage,Confidence\nW,1\n,\nN2,1\n", "empty line"),
        ("Stage,End\nW,60\nN2,30\n", "line 3.*before its start"),
    ],
)
def test_a_damaged_hypnogram_is_refused_for_its_own_fault(text, message, tmp_path):
    with pytest.raises(GlasswaveError, match=message):
        epochs(tmp_path, text)


@pytest.mark.parametrize("header", ["time,C3,stage", "time,EEG,stage", "subject,age,stage", "path,start_s,label"])
def test_other_tables_with_a_stage_are_no_hypnograms(header, tmp_path):
    (tmp_path / "p01.csv").write_text(table(header, "{n},1.5,{stage}"))
    assert label_format(tmp_path / "p01.csv") is None
