import json

import pytest
from support.places import STORED
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from glasswave.runs.monitor import Monitor
from glasswave.runs.store import load_model


def test_a_card_gets_one_validation_curve_by_its_lines(tmp_path):
    # The second time is a resumed fit.
    for model in ("scorecard", "scorecard", "knn"):
        with Monitor(tmp_path, model, 5, None) as monitor:
            monitor.after_fit(load_model(STORED / "1" / model).network)
    (folder,) = (tmp_path / "tensorboard").iterdir()
    assert folder.name == "scorecard-lines"
    events = EventAccumulator(str(folder), purge_orphaned_data=False).Reload()
    curve = events.Scalars("balanced_accuracy/validation")
    expected = json.loads((STORED / "1/scorecard/rules.json").read_bytes())["card"]["validation"]
    assert [point.step for point in curve] == list(range(len(expected)))
    assert [point.value for point in curve] == pytest.approx(expected)
