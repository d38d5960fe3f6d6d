"""What is written of predictions: a row a window, a row a recording, BIDS events and EDF+ annotations."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from glasswave.data.new_recordings import PREDICTED_ANNOTATIONS, PREDICTED_EVENTS, recordings_under
from glasswave.errors import GlasswaveError
from glasswave.evaluation.card_verdict import CardSum
from glasswave.evaluation.verdicts import tied
from glasswave.io.formats.registry import stem_of
from glasswave.io.recording import Annotation
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.kinds.card.wording import value_text
from glasswave.report.text.verdict import verdict_of
from glasswave.runs.decision_table import decision_cells, decision_header
from glasswave.runs.edf_annotations import is_ours, write_annotations
from glasswave.runs.folder import check_output
from glasswave.runs.spreadsheet import sheet_at
from glasswave.workflows.predictor import Prediction, Predictor

SUMMARY_COLUMNS = ["recording", "verdict", "probability", "windows_used", "windows", "doubtful", "warnings"]
MEDIAN_DIGITS = 6


class Input(NamedTuple):
    """A recording's `path`, and the subfolder in which it was found below a folder that the user named."""

    path: Path
    subfolder: Path = Path()


def inputs_of(places: Sequence[Path]) -> list[Input]:
    """Return the recordings that the named files and folders stand for."""
    return [
        Input(path, Path() if path == place else path.parent.relative_to(place))
        for place in places
        for path in recordings_under(place)
    ]


def table_header(predictor: Predictor) -> list[str]:
    model = predictor.model
    decision = decision_header(model.classes, model.network.head.gives_sets)
    header = ["recording", "start_s", "end_s", *decision, "note"]
    return [*header, "cue"] if predictor.uses_cues else header


def table_rows(prediction: Prediction, predictor: Predictor) -> Iterator[list[Any]]:
    """Yield a row under `table_header` for each window."""
    model = predictor.model
    labelled = prediction.labelled
    count = len(labelled.start_s)
    names = [str(prediction.path)] * count
    starts = labelled.start_s
    if prediction.recording.rows is not None:
        names = prediction.recording.rows[0].tolist()
        starts = prediction.recording.rows[1]
    cells = decision_cells(labelled.decisions, model.classes, model.network.head.gives_sets)
    cues = [""] * count if labelled.cues is None else labelled.cues.tolist()
    ties = tied(labelled.decisions.probabilities).any(1)
    columns: tuple[Any, ...] = names, starts.tolist(), labelled.fault.tolist(), ties, cues, cells
    for name, start, fault, is_tie, cue, decision in zip(*columns, strict=True):
        note = fault or _note(abstained=not decision[0], is_tie=is_tie, doubtful=bool(prediction.doubts))
        times = [round(start, 6), round(start + labelled.window_s, 6)]
        answer = [""] * len(decision) if fault else decision
        row = [name, *times, *answer, note]
        yield [*row, cue] if predictor.uses_cues else row


def _note(abstained: bool, is_tie: bool, doubtful: bool) -> str:
    remarks = {"abstained": abstained, "tie": is_tie and not abstained, "doubtful": doubtful}
    return "; ".join(remark for remark, applies in remarks.items() if applies)


def annotations_of(prediction: Prediction, classes: list[str]) -> list[Annotation]:
    """Return an annotation for each run of one label, and one over them all if they are doubtful."""
    labelled = prediction.labelled
    marks = [Annotation(round(onset, 6), round(length, 6), classes[k]) for onset, length, k, _ in labelled.events()]
    if prediction.doubts:
        start_s = max(0.0, float(labelled.start_s[0]))
        length_s = float(labelled.start_s[-1]) + labelled.window_s - start_s
        marks.insert(0, Annotation(start_s, round(length_s, 6), "doubtful: unlike the training data"))
    return marks


class PredictionFiles(ExitStack):
    """Writes the summary, the events and the annotations that were asked for, a recording at a time.

    All paths are checked before anything is predicted, so that no input and no foreign file is replaced.
    """

    def __init__(
        self,
        predictor: Predictor,
        inputs: Sequence[Input],
        *,
        out: Path | None = None,
        summary: Path | None = None,
        events: Path | None = None,
        annotations: Path | None = None,
    ) -> None:
        super().__init__()
        self._predictor = predictor
        self._out_path = out
        self._summary_path = summary
        self._event_paths = _one_path_each(inputs, events, "_events.tsv", "--events")
        self._annotation_paths = _one_path_each(inputs, annotations, PREDICTED_ANNOTATIONS, "--annotations")
        if out and summary and os.path.realpath(out) == os.path.realpath(summary):
            raise GlasswaveError(f"--out and --summary both name {out}. Give each its own file.")
        read = [each.path for each in inputs] + [each for each in predictor.baseline if isinstance(each, Path)]
        for path in filter(None, (out, summary, *self._event_paths, *self._annotation_paths)):
            check_output(path, predictor.folder, read)
        # A BIDS folder has event files of its own under these very names.
        for path in self._event_paths:
            if path.exists() and not path.read_bytes().startswith("\t".join(PREDICTED_EVENTS).encode()):
                raise GlasswaveError(f"{path} exists and is no prediction. Choose another --events folder.")
        for path in self._annotation_paths:
            if path.exists() and not is_ours(path):
                raise GlasswaveError(f"{path} exists and is no prediction. Choose another --annotations folder.")

    def __enter__(self) -> Self:
        out = self._out_path
        summary = self._summary_path
        with ExitStack() as opening:
            self._out = opening.enter_context(sheet_at(out, table_header(self._predictor))) if out else None
            self._summary = (
                opening.enter_context(sheet_at(summary, summary_header(self._predictor))) if summary else None
            )
            self.push(opening.pop_all())
        return self

    def write(self, number: int, prediction: Prediction) -> None:
        """Write the prediction for the input with this number."""
        model = self._predictor.model
        if self._out:
            self._out.write(table_rows(prediction, self._predictor))
        if self._summary:
            self._summary.write([summary_row(prediction, self._predictor)])
        if self._event_paths:
            _write_events(self._event_paths[number], prediction, model.classes)
        if self._annotation_paths:
            marks = annotations_of(prediction, model.classes)
            write_annotations(self._annotation_paths[number], marks, prediction.recording.stream.contents.start)

    def write_failure(self, path: Path, error: GlasswaveError) -> None:
        """Keep a recording that could not be labelled in the summary, with the reason."""
        if self._summary:
            blanks = [""] * (len(summary_header(self._predictor)) - len(SUMMARY_COLUMNS))
            self._summary.write([[str(path), "", "", 0, "", "", str(error), *blanks]])


def _one_path_each(inputs: Sequence[Input], folder: Path | None, ending: str, flag: str) -> list[Path]:
    """Return a path in `folder` for each recording, and refuse two that would be the same."""
    if folder is None:
        return []
    paths: dict[Path, None] = {}
    for recording, subfolder in inputs:
        path = folder / subfolder / (re.sub(r"_i?eeg$", "", stem_of(recording)) + ending)
        if path in paths:
            raise GlasswaveError(f"Several recordings would write {path}. Predict them with separate {flag} folders.")
        paths[path] = None
    return list(paths)


def summary_header(predictor: Predictor) -> list[str]:
    """Return the summary's columns. A card that is added up once for a recording has more, which show that sum."""
    sheet = predictor.recording_sheet
    if sheet is None:
        return SUMMARY_COLUMNS
    endings = [""] if sheet.binary else [f"_{name}" for name in sheet.classes]
    header = [*SUMMARY_COLUMNS, "tie", *(f"p_{name}" for name in sheet.classes), *(f"total{end}" for end in endings)]
    for number in range(1, len(sheet.lines) + 1):
        header += [f"line{number}_median", *(f"line{number}_points{end}" for end in endings)]
    return header


def _card_cells(sheet: Sheet, card_sum: CardSum) -> list[Any]:
    """Return a recording's cells in the columns that `summary_header` adds, as the printed card counts them."""
    shown = slice(1, 2) if sheet.binary else slice(None)
    medians = card_sum.medians.tolist()
    earned = [line.points[line.bin_of(median)] for line, median in zip(sheet.lines, medians, strict=True)]
    totals = sum(earned, np.zeros(2, int) if sheet.binary else sheet.start)
    is_tie = "yes" if tied(card_sum.probabilities).any() else "no"
    cells = [is_tie, *card_sum.probabilities.round(6).tolist(), *totals[shown].tolist()]
    for line, median, points in zip(sheet.lines, medians, earned, strict=True):
        cells += [float(value_text(line, median, MEDIAN_DIGITS)), *points[shown].tolist()]
    return cells


def summary_row(prediction: Prediction, predictor: Predictor) -> list[Any]:
    """Return a recording's row under `summary_header`."""
    model = predictor.model
    sheet = predictor.recording_sheet
    card_sum = prediction.labelled.card_sum
    verdict = verdict_of(prediction.labelled, model.classes, model.postprocessor)
    predicted = prediction.labelled.decisions.predicted
    return [
        str(prediction.path),
        verdict.answer,
        "" if verdict.probability is None else round(verdict.probability, 6),
        int((predicted >= 0).sum()),
        len(predicted),
        "yes" if prediction.doubts else "no",
        " ".join(prediction.warnings),
        *(_card_cells(sheet, card_sum) if sheet and card_sum else ()),
    ]


def _write_events(path: Path, prediction: Prediction, classes: list[str]) -> None:
    """Write a recording's BIDS-style events. They have a `note` column only if they are doubtful."""
    header = [*PREDICTED_EVENTS, "note"] if prediction.doubts else PREDICTED_EVENTS
    note = ["doubtful"] if prediction.doubts else []
    with sheet_at(path, header, "\t") as events:
        events.write(
            [round(onset, 6), round(length, 6), classes[k], round(probability, 4), *note]
            for onset, length, k, probability in prediction.labelled.events()
        )
