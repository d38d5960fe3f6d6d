"""Which runs without stored cues are taken for runs on trials."""

import pandas as pd
import pytest

from glasswave.compat.cues import former_cues
from glasswave.data.cues import Cues

ALTERNATING, LASTING = ["T1", "T2", "T2", "T1"] * 5, ["T1"] * 10 + ["T2"] * 10


@pytest.mark.parametrize(
    ("labels", "keys", "expected"),
    [
        (ALTERNATING, {}, Cues(["T1", "T2"])),
        (ALTERNATING, {"labels": {"T1": ["left", "l"], "T2": "right"}}, Cues(["left", "l", "right"])),
        (ALTERNATING, {"background": "T1"}, None),
        (LASTING, {}, None),
        (LASTING, {"tmin": 0.5, "event_channel": "Status"}, Cues(["T1", "T2"], 0.5, 1, "Status")),
        (["T1"] * 2, {}, None),
    ],
)
def test_former_cues(tmp_path, labels, keys, expected):
    table = pd.DataFrame({"recording": "a.edf", "start_s": [8.3 * n for n in range(len(labels))], "label": labels})
    table.to_csv(tmp_path / "predictions.csv", index=False)
    assert former_cues(tmp_path, {"name": "annotated", **keys}, ["T1", "T2"], 4.0) == expected
