"""`glasswave explain`: the model, or why a recording gets its label."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import torch

from glasswave.cli.heap import keep_freed_memory
from glasswave.cli.predict import options_of, summed_up
from glasswave.errors import GlasswaveError
from glasswave.evaluation.card_verdict import head_values, line_values
from glasswave.evaluation.drift.profile import evenly
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.report.kinds.base import Finding
from glasswave.report.kinds.card.account import outcome
from glasswave.report.kinds.card.kind import Card
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.kinds.registry import kind_of
from glasswave.report.plots.figures import save
from glasswave.report.plots.line_points import FilledCard
from glasswave.report.plots.trace import trace_figure
from glasswave.report.text.context_values import context_sentences
from glasswave.report.text.model import model_text
from glasswave.report.text.numbers import percent
from glasswave.report.text.verdict import tie_words
from glasswave.runs.folder import check_output
from glasswave.runs.store import StoredModel, load_model
from glasswave.tensors.devices import named_device
from glasswave.workflows.in_context import ContextFeatures
from glasswave.workflows.outputs import write_each
from glasswave.workflows.predictor import Prediction, Predictor

# A cue's time is typed from a table that has rounded it.
CUE_WITHIN_S = 0.05
# The spectra of a whole recording are the median of so many of its windows.
SPECTRUM_WINDOWS = 30


def _window(labelled: WindowAnswers, at: float | None, model: StoredModel, tmin: float) -> int:
    """Return the row at the second `at`, or else the clearest one for an event, for the verdict or for any class.

    Trials may overlap, and start `tmin` after their cue. So `at` first names a window's start, then a cue.
    """
    usable = labelled.fault == ""
    if at is None:
        probabilities = labelled.decisions.probabilities
        verdict = labelled.verdict()[1]
        if model.postprocessor and model.postprocessor.label is not None:
            called = labelled.decisions.predicted == (event := model.classes.index(model.postprocessor.label))
            usable, verdict = (called, event) if called.any() else (usable, verdict)
        clarity = probabilities[:, verdict] if verdict >= 0 else probabilities.max(1)
        return int(np.where(usable, clarity, -1).argmax())
    if labelled.cues is not None:
        for offset_s, within_s in ((0.0, 1e-5), (tmin, CUE_WITHIN_S)):
            distance = np.where(usable, np.abs(labelled.start_s - offset_s - at), np.inf)
            if distance.min() <= within_s:
                return int(distance.argmin())
    not_over = usable & (at < labelled.start_s + labelled.window_s)
    inside = np.flatnonzero(not_over & (labelled.start_s <= at))
    if not len(inside):
        # Between a cue and its window.
        inside = np.flatnonzero(not_over & (labelled.start_s - tmin <= at))[:1]
    if not len(inside):
        raise GlasswaveError(
            f"--at {at:g} lies in no labelled window. They run from {labelled.start_s[0]:g} to "
            f"{labelled.start_s[-1] + labelled.window_s:g} s, less gaps, bad or flat stretches, "
            "and the time between trials."
        )
    return int(inside[-1])


def _spread_windows(prediction: Prediction) -> np.ndarray:
    """Read sound windows from all over the recording, as `(windows, channels, samples)`."""
    sound = np.flatnonzero(prediction.labelled.fault == "")
    return np.concatenate([prediction.window(row) for row in sound[evenly(len(sound), SPECTRUM_WINDOWS)]])


def _values(predictor: Predictor, prediction: Prediction, row: int) -> tuple[torch.Tensor, dict[int, float]]:
    """Return a window's `(1, features)` values on the CPU and, for a run with context, that step's output by column."""
    features = predictor.features
    if prediction.context is None or not isinstance(features, ContextFeatures):
        return predictor.model.network.values(torch.from_numpy(prediction.window(row))).cpu(), {}
    (chunk,) = prediction.context.chunks(prediction.labelled.start_s[row : row + 1])
    (inputs,) = features.of_chunk(chunk)
    return inputs.values.cpu(), dict(zip(features.reader.columns.tolist(), chunk.values[0].tolist(), strict=True))


def _context_sentences(model: StoredModel, findings: list[Finding], in_context: dict[int, float]) -> list[str]:
    """Return the window's own value and the baseline or mean, for each feature with context that a finding reads."""
    features = model.network.features
    if not features.context:
        return []
    shown = [(finding.name, column["name"]) for finding in findings for column, _ in finding.measurements]
    return context_sentences(shown, features.extracted_columns(), len(features.context.log), in_context)


def _filled(sheet: Sheet, values: list[float], source: str, doubt: str) -> FilledCard:
    """Return the card with these values for the plot, under a title that names their `source`."""
    return FilledCard(sheet, values, f"{source}{doubt}. {outcome(sheet, sheet.bins(values))}")


def run(arguments: Namespace) -> int:
    """Print a run's model, or explain and plot the answer for a recording and for one of its windows."""
    model = load_model(arguments.run)
    description = model.describe()
    if arguments.file is None:
        # Nothing is computed, so no GPU is started unless it was asked for.
        if arguments.device != "auto":
            named_device(arguments.device)
        print(model_text(description), end="")
        return 0
    out = arguments.out or Path(f"{arguments.file.stem}_explained.png")
    keep_freed_memory()
    model.network.to(named_device(arguments.device))
    predictor = Predictor(arguments.run, model, options_of(arguments))
    check_output(out, arguments.run, [arguments.file, *(each for each in predictor.baseline if isinstance(each, Path))])
    prediction = predictor.predict(arguments.file)
    labelled = prediction.labelled
    row = _window(labelled, arguments.at, model, prediction.tmin)
    start = float(labelled.start_s[row])
    predicted = int(labelled.decisions.predicted[row])
    window = prediction.window(row)
    values, in_context = _values(predictor, prediction, row)
    # The rest is about one window.
    model.network.cpu()
    # Where the model abstains, the evidence is that for the class it came closest to.
    leading = predicted if predicted >= 0 else int(labelled.decisions.probabilities[row].argmax())
    kind = kind_of(description)
    head = model.network.head
    found = kind.evidence(head, values, leading)
    reasons = kind.evidence_text(head, values, leading)
    shares = ", ".join(
        f"{c} {percent(p)}" for c, p in zip(model.classes, labelled.decisions.probabilities[row], strict=True)
    )
    answer = model.classes[predicted] if predicted >= 0 else "abstained"
    if predicted == labelled.decisions.probabilities[row].argmax():
        answer = tie_words(labelled.decisions.probabilities[row], model.classes) or answer
    cue = f", at the cue {labelled.cues[row]}" if labelled.cues is not None and labelled.cues[row] else ""
    doubt = "; doubtful" if prediction.doubts else ""
    span = f"Window {start:g}–{start + labelled.window_s:g} s"
    title = f"{span}{cue}: {answer} ({shares}){doubt}"
    print(summed_up(prediction, model), end="\n\n")

    card = None
    sample = None
    if isinstance(kind, Card) and kind.sheet.lines:
        if labelled.card_sum is not None and arguments.at is None:
            medians = labelled.card_sum.medians
            print(kind.verdict_text(head, head_values(head, medians[None], values.shape[1])), end="\n\n")
            card = _filled(kind.sheet.for_recording(), medians.tolist(), "The whole recording, by its medians", doubt)
            sample = _spread_windows(prediction)
            reasons = f"The plot shows this window, the clearest for the verdict. --at {start:g} gives its own points."
        else:
            card = _filled(kind.sheet, line_values(head, values)[0].tolist(), span, doubt)
    print(*kind.fitted(title), reasons, sep="\n")
    # A card's lines go by their numbers, and other findings by their strength.
    in_order = sorted(found, key=lambda finding: (len(finding.name), finding.name)) if card else found
    remarks = _context_sentences(model, in_order, in_context)
    if remarks:
        print("", *(line for remark in remarks for line in kind.fitted(remark)), "", sep="\n")

    def plot(path: Path) -> None:
        figure = trace_figure(
            window[0], model.layout, row, labelled, model.classes, found, title, card, sample, remarks
        )
        save(figure, path)

    if failures := write_each({out: plot}):
        raise GlasswaveError(failures[0])
    print(f"Plot: {out}")
    return 0
