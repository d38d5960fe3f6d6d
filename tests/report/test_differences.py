import json
import shutil

import pandas as pd
import pytest
from support.making import QUICK


def changed(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_compare_pairs_only_runs_with_the_same_test_windows(cli, tmp_path):
    cli("train", *QUICK, "model=knn", f"hydra.run.dir={tmp_path / 'a'}")
    table = pd.read_csv(tmp_path / "a/predictions.csv")
    table.assign(predicted=table.label).to_csv(tmp_path / "a/predictions.csv", index=False)
    # One subject of four gets no answer, and the rows come in another order.
    worse = table.assign(predicted=table.label.where(table.group != "sim01"))[::-1]
    for name in ("worse", "filtered", "fewer", "other", "damaged"):
        shutil.copytree(tmp_path / "a", tmp_path / name)
        worse[int(name == "fewer") :].to_csv(tmp_path / name / "predictions.csv", index=False)
    changed(tmp_path / "filtered/run.json", lambda run: run.update(data_digest="1"))
    changed(
        tmp_path / "other/run.json", lambda run: (run.update(data_digest="2"), run["config"]["data"].update(seed=1))
    )
    (tmp_path / "damaged/predictions.csv").write_text("recording\n")
    out = cli("compare", tmp_path).out
    rows = pd.read_csv(tmp_path / "compare.csv", index_col="run")
    assert rows.pairing.to_dict() == {
        "a": "best",
        "worse": "paired",
        "filtered": "paired",
        "fewer": "other test windows",
        "other": "other test windows",
        "damaged": "predictions.csv unreadable",
    }
    assert rows.difference.dropna().tolist() == [-0.25, -0.25]
    assert rows.difference_low["worse"] < -0.25 < 0 < rows.difference_high["worse"]
    assert "cannot be paired" in out
