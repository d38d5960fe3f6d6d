"""Scoring a stored run on other labelled data. Nothing is fitted."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from rich.progress import Progress

from glasswave.data.context.grid import InContext
from glasswave.data.for_model import load_for_model
from glasswave.data.parts import Part, parts_of
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.evaluation.card_verdict import line_values
from glasswave.evaluation.cross_validation import FoldResult, summarise
from glasswave.evaluation.events.background import changing_recordings
from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.evaluation.subgroups import subgroup_metrics
from glasswave.models.network import Decisions, Network
from glasswave.parallel.workers import Workers
from glasswave.report.html.evaluation_page import evaluation_page
from glasswave.runs.card_file.source import Source
from glasswave.runs.decision_table import write_predictions
from glasswave.runs.format import FORMAT_VERSION, read_json
from glasswave.runs.seen import Seen, read_seen
from glasswave.runs.store import StoredModel
from glasswave.system.atomic import write_json, write_text
from glasswave.tensors.precision import in_float32
from glasswave.training.history import check_end_to_end
from glasswave.workflows.card_verdicts import verdicts_as_predicted
from glasswave.workflows.events import EventOptions, event_metrics
from glasswave.workflows.in_context import FEW_BASELINE_WINDOWS, ContextFeatures
from glasswave.workflows.novelty import count_outside, novelty
from glasswave.workflows.outputs import OutputsFailed, write_each
from glasswave.workflows.smoothing import smoothed_as_predicted

WRITTEN = ("metrics.json", "predictions.csv", "report.html")


def _check_folder(out: Path) -> None:
    """Refuse an output folder in which anything but an earlier evaluation would be replaced."""
    if out.exists() and not out.is_dir():
        raise GlasswaveError(f"{out} is a file. --out names a folder.")
    if (out / "run.json").exists() or (out / "model.json").exists():
        raise GlasswaveError(f"{out} holds a run, whose own scores would be lost. Choose another --out folder.")
    if there := [name for name in WRITTEN if (out / name).exists()]:
        try:
            ours = "evaluation" in read_json(out / "metrics.json")
        except GlasswaveError:
            ours = False
        if not ours:
            raise GlasswaveError(f"{out / there[0]} exists and is of no evaluation. Choose another --out folder.")


class _Decided(NamedTuple):
    """The `decisions` on some `rows` of the windows, and how often each feature lies `outside` its training range.

    `on_lines` are the `(rows, lines)` values of the card's lines, which have no columns without a recording table.
    """

    rows: np.ndarray
    decisions: Decisions
    outside: np.ndarray
    on_lines: np.ndarray


def _decided(model: StoredModel, seen: Seen, rows: np.ndarray, values: torch.Tensor) -> _Decided:
    network = model.network
    if not values.isfinite().all():
        raise GlasswaveError("Some features overflow. The signal's values are far too large to be µV; set data.unit.")
    on_lines = line_values(network.head, values) if model.recording_table else np.zeros((len(values), 0))
    return _Decided(rows, network.decide(values), count_outside(seen, values.cpu().numpy()), on_lines)


def _decided_alone(model: StoredModel, seen: Seen, windows: WindowSet, workers: Workers) -> list[_Decided]:
    """Decide on all windows for a model without context, a part at a time."""

    def decide(part: Part, first_row: int) -> _Decided:
        values = model.network.values(torch.from_numpy(part.read()))
        return _decided(model, seen, first_row + np.arange(len(part)), values)

    parts = parts_of(windows)
    first_rows = np.cumsum([0, *map(len, parts)])[:-1]
    tasks = [partial(decide, part, first_row) for part, first_row in zip(parts, first_rows, strict=True)]
    return list(workers.streams(tasks, "deciding", [part.hours for part in parts]))


def _decided_in_context(
    model: StoredModel, seen: Seen, windows: WindowSet, workers: Workers
) -> tuple[list[_Decided], list[str]]:
    """Decide on all windows for a model with context. Also return notes on short histories and baselines."""
    features = ContextFeatures(model.network)
    has_history = np.zeros(len(windows.labels), bool)
    has_short_baseline = np.zeros(len(windows.labels), bool)

    def decide(rows: np.ndarray, pieces: Iterable[InContext]) -> Iterator[_Decided]:
        for piece in pieces:
            own, rows = np.split(rows, [len(piece.values)])
            has_history[own] = piece.has_history
            yield _decided(model, seen, own, piece.values)

    def decide_pool(pool: np.ndarray) -> list[_Decided]:
        decided: list[_Decided] = []
        for rows, context in features.of_pool(windows, pool):
            has_short_baseline[rows] = context.has_short_baseline
            decided += decide(rows, features.head_inputs(context, windows.start_s[rows]))
        return decided

    all_rows = np.arange(len(windows.labels))
    if windows.files:
        pools = features.pools(windows, all_rows)
        hours = [len(pool) * windows.window_samples / windows.sfreq / 3600 for pool in pools]
        by_pool = workers.streams([partial(decide_pool, pool) for pool in pools], "deciding", hours)
        decided = [part for parts in by_pool for part in parts]
    else:
        check_end_to_end(features.reader.context, windows)
        decided = list(decide(all_rows, features.of_chunk(features.without_files(windows))))

    notes = []
    if features.options.baseline == "subject" and windows.grouped_by != "subject":
        notes.append(
            "The run compares each measure with the person's usual, but this data names no subjects, so each recording "
            "is its own baseline. Add a subject column, or set data.subject_pattern."
        )
    if not has_history.all():
        notes.append(
            f"{np.count_nonzero(~has_history)} of {len(all_rows)} windows have less history than those that the run "
            f"was trained on ({features.options.overrides()}). They are scored too."
        )
    if has_short_baseline.any():
        names = np.unique(windows.recordings[has_short_baseline])
        notes.append(f"A baseline of under {FEW_BASELINE_WINDOWS} sound windows means little: {listing(names)}.")
    return decided, notes


@in_float32()
def evaluate_run(
    run: Path, model: StoredModel, data: Mapping[str, Any], out: Path, bar: Progress | None = None
) -> dict[str, Any]:
    """Score the `model` of a `run` on a config's `data` section, write into `out`, and return the metrics."""
    _check_folder(out)
    network = model.network
    stored = read_json(run / "model.json")
    seen = read_seen(run, len(network.features.columns()))
    workers = Workers(bar)
    windows = load_for_model(data, model.classes, model.layout, model.preprocessing, Streaming(workers), model.cues)
    for note in windows.notes:
        warn(note)
    if network.features.context:
        decided, notes = _decided_in_context(model, seen, windows, workers)
        for note in notes:
            warn(note)
        windows = replace(windows, notes=windows.notes + notes)
    else:
        decided = _decided_alone(model, seen, windows, workers)
    order = np.argsort(np.concatenate([part.rows for part in decided]))
    decisions = Decisions(*(array[order] for array in Decisions.joined(part.decisions for part in decided)))
    on_lines = np.concatenate([part.on_lines for part in decided])[order]
    outside = [part.outside for part in decided]
    test = FoldResult(np.arange(len(windows.labels)), decisions, {"validation": None})
    if model.recording_table and not changing_recordings(windows):
        test = replace(test, verdicts=verdicts_as_predicted(model, windows, test.rows, on_lines))
    scores = summarise(windows, [test], network.head.gives_sets)
    metrics = {
        "format_version": FORMAT_VERSION,
        "model": stored["model"]["name"],
        "features": stored["features"]["name"],
        "size": network.size(),
        "evaluation": {
            "run": str(run),
            "sha256": stored["sha256"],
            **novelty(seen, windows, network, np.sum(outside, 0)),
        },
        "protocol": {"name": "evaluate", "grouped_by": windows.grouped_by},
        "data": windows.facts(),
        **{key: value for key, value in scores.items() if key not in ("folds", "validation")},
        **subgroup_metrics(windows, [test]),
    }
    if network.features.context:
        metrics["evaluation"]["context"] = network.features.context.options.as_section()
    if card := stored["model"].get("card"):
        metrics["given_card"] = {"learn": stored["model"]["learn"], **Source.from_dict(card["source"]).overlap(windows)}
    if model.postprocessor:
        metrics["evaluation"]["course"] = asdict(model.postprocessor)
        metrics |= _event_scores(model.postprocessor, network, windows, test)
    # First, as it marks the folder as an evaluation's, which a second try may then replace.
    write_json(out / "metrics.json", metrics)
    write_predictions(out / "predictions.csv", windows, test.rows, decisions, network.head.gives_sets)
    report = {out / "report.html": lambda path: write_text(path, evaluation_page(metrics, windows, decisions))}
    if failures := write_each(report):
        raise OutputsFailed(failures, "The scores are kept.", metrics)
    return metrics


def _event_scores(
    postprocessor: EventPostprocessor, network: Network, windows: WindowSet, test: FoldResult
) -> dict[str, Any]:
    """Return the scores of the test windows under the run's stored threshold and smoothing."""
    alarmed = replace(test, summary={"alarm": {"threshold": postprocessor.threshold}})
    if postprocessor.smoothing_s:

        def decide(rows: np.ndarray) -> Decisions:
            return Decisions(*(part[rows] for part in test.decisions))

        smoothed = smoothed_as_predicted(network, windows, test.rows, postprocessor.smoothing_s, decide)
        alarmed = replace(alarmed, smoothed=smoothed)
    scores = event_metrics(EventOptions(postprocessor.label, smoothing_s=postprocessor.smoothing_s), windows, [alarmed])
    if postprocessor.threshold is not None:
        # The threshold suits the smoothed probabilities alone, and no other is stored.
        scores["events"].pop("unsmoothed", None)
    return scores
