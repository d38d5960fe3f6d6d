"""A run with context from end to end: its card file, its page and its model.pt."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
import torch
from support.making import config_of
from support.studies import seizures
from support.timelines import windows_of

from glasswave.cli.main import main
from glasswave.data.loading import load_windows
from glasswave.evaluation.audit.suspects import AuditedModel, overlaps
from glasswave.features.context.names import missing_context, without_context
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import Context
from glasswave.io.stream import Stream
from glasswave.report.html.card_page import line_values
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.runs.store import load_model

POWER = "power of alpha (8–13 Hz) on C3"
CARD = f"""\
classes: [a, b]
start: -3
unit: 0.7
lines:
  - {{measure: "{POWER}, times this recording's usual", cuts: [1.2, 2], points: [0, 1, 3]}}
  - {{measure: "{POWER}, mean of the last 6 s", cuts: [12], points: [0, 2]}}
  - {{measure: "power of beta2 (20–30 Hz) on C4", cuts: [15], points: [1, 0]}}
settings:
  features: {{name: band_power}}
"""
CONTEXT = "  context: {baseline: recording, mean_s: 6}\n"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("context")
    keys, _ = seizures(root, np.random.default_rng(0))
    (root / "card.yaml").write_text(CARD + CONTEXT, encoding="utf-8")
    assert not main(["train", *keys, f"model.card={root}/card.yaml", "protocol.folds=2", f"hydra.run.dir={root}/run"])
    return root, keys


@pytest.mark.slow
def test_the_page_defines_the_context_and_says_whose_baseline_was_used(study):
    page = html.unescape((study[0] / "run" / "report.html").read_text(encoding="utf-8"))
    for text in (
        "median of m over the whole grid of this recording",
        "The line's value is m / b.",
        "geometric mean of m over this window, and the grid windows that lie wholly within the 4 s before its start",
        "Test recordings supplied their own baseline",
        "were scored but not trained on",
    ):
        assert text in page
    assert "geometric in line 2" in " ".join((study[0] / "run" / "rules.txt").read_text(encoding="utf-8").split())


@pytest.mark.slow
def test_model_pt_and_the_page_have_the_values_that_train_scored(study):
    root, keys = study
    extra = {"metadata.json": ""}
    exported = torch.jit.load(root / "run" / "model.pt", _extra_files=extra)
    assert json.loads(extra["metadata.json"])["context"]["baseline"] == "recording"
    scored = pd.read_csv(root / "run" / "predictions.csv")
    first = scored[scored.recording == "0.edf"]
    stream = Stream(root / "0.edf").choose()
    with torch.jit.optimized_execution(False):
        probabilities = exported(torch.from_numpy(stream.read(0, stream.samples))).numpy()
    assert first.p_b.nunique() > 3
    np.testing.assert_allclose(probabilities[(first.start_s / 2).round().astype(int), 1], first.p_b, atol=1e-4)

    model = load_model(root / "run")
    sheet = Sheet.of(model.describe())
    windows = load_windows(config_of(*keys, "context.mean_s=6"))
    sample = line_values.line_values(sheet.lines, model.network.features, windows)
    added_up = [sheet.probabilities(sheet.totals(sheet.bins(row)))[1] for row in zip(*sample.values, strict=True)]
    np.testing.assert_allclose(added_up, scored.p_b[sample.rows], atol=1e-4)
    assert windows.start_s[sample.rows].min() == 4

    audited = AuditedModel(model.describe(), model.network.features.extracted_columns())
    assert audited.suspects(lambda feature: overlaps(feature, 9, 11), 128)["lines"] == [1, 2]


@pytest.mark.slow
def test_a_card_file_records_its_context_and_needs_it(study, cli, tmp_path):
    root, keys = study
    cli("export", root / "run", "--format", "card", "--out", "again.yaml")
    assert "  context: {baseline: recording, mean_s: [6]}\n" in (tmp_path / "again.yaml").read_text(encoding="utf-8")
    for context, message in [
        ("", "line 5: .* needs context.baseline=recording"),
        ("  context: {baseline: recording, mean_s: 8}\n", r"line 6: .* needs context.mean_s=\[6,8\]"),
        ("  context: {baseline: night}\n", "line 10: .*baseline"),
        ("  context: {past_s: [9, 3]}\n", "line 10: .*nearest, farthest"),
    ]:
        (tmp_path / "card.yaml").write_text(CARD + context, encoding="utf-8")
        assert re.search(message, cli("train", *keys, "model.card=card.yaml", status=2).err)


@pytest.mark.parametrize(
    ("ending", "needed"),
    [
        ("", ""),
        (", Minus this person\u2019s usual, in Hz", "context.baseline=subject"),
        (", times the usual 30-150 s before", "context.baseline=past"),
        (", times the usual 10–60.5 s before", "context.baseline=past context.past_s=[10,60.5]"),
        (", mean of the last 60 s, in µV²", "context.mean_s=[60]"),
    ],
)
def test_a_typed_name_tells_the_key_that_it_needs(ending, needed):
    assert missing_context(POWER + ending, ContextOptions()) == needed
    assert without_context(POWER + ending) == POWER


def test_of_a_corpus_the_page_reads_a_few_recordings_with_every_class(monkeypatch):
    windows = windows_of(np.repeat([[0]] * 19 + [[1]], 50, 1))
    context = Context(ContextOptions(baseline="recording"), torch.zeros(1, dtype=torch.bool), 4)
    monkeypatch.setattr(line_values, "MAX_CONTEXT_SAMPLES", 4 * 50 * windows.window_samples)
    rows = line_values._affordable_rows(windows, context, windows.recordings)
    assert len(set(windows.recordings[rows])) == 4
    assert set(windows.labels[rows]) == {0, 1}
