import json
import re

import numpy as np
import pytest
import torch
from support.cards import answer_of, bins_of, totals_of
from support.making import write_edf

from glasswave.cli.hydra_support import train_job
from glasswave.data.loading import load_windows
from glasswave.runs.store import load_model

MOVE = re.compile(r"line (\d+) .*? would have to (rise|fall) to (> [^ ,]+(?:, ≤ \S+)?|≤ \S+)")


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_card_is_printed_whole_and_explains_its_windows(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(train_job, "PRINTED_LINES", 3)
    printed = cli("train", "model=scorecard", "data.windows=6", "protocol.folds=2", "hydra.run.dir=run").out
    run = tmp_path / "run"
    text = (run / "rules.txt").read_text(encoding="utf-8")
    card = json.loads((run / "rules.json").read_text(encoding="utf-8"))["card"]
    assert text in printed
    assert f": {len(card['lines'])} lines, " in printed
    monkeypatch.setenv("COLUMNS", "40")
    assert cli("explain", run).out == text

    model = load_model(run)
    windows = load_windows(json.loads((run / "run.json").read_text(encoding="utf-8"))["config"])
    x = windows.x[[np.flatnonzero(windows.labels == label)[0] for label in range(3)]]
    path = write_edf(tmp_path / "eeg.edf", np.concatenate(x, 1), windows.sfreq, windows.channels)
    values = model.network.values(torch.from_numpy(x))[:, [line["feature"] for line in card["lines"]]]
    for number, wanted in enumerate(values.tolist()):
        out = cli("explain", run, path, "--at", 4 * number + 1).out
        shown = [float(value) for value in re.findall(r"(?m)^ ?\d+  .*?  +(-?\d\S*)  +[≤>]", out)]
        assert shown == pytest.approx(wanted, rel=0.02, abs=0.01)
        bins = bins_of(card, shown)
        assert re.search(r"(?m)^ +total(.*)", out)[1].split() == list(map(str, totals_of(card, bins)))
        assert f"s: {model.classes[answer_of(card, bins)]} (" in out
        for line, way, cut in MOVE.findall(" ".join(out.split())):
            ends = [float(end) for end in re.findall(r"[≤>] ([^ ,]+)", cut)]
            shown[int(line) - 1] = np.nextafter(ends[0], np.inf) if way == "rise" else ends[-1]
        changed = answer_of(card, bins_of(card, shown))
        assert changed != answer_of(card, bins)
        assert f"Then the answer is {model.classes[changed]} (" in out
    assert (tmp_path / "eeg_explained.png").read_bytes().startswith(b"\x89PNG")
