"""`glasswave explain`: the model, or why a recording gets its label."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import torch

from glasswave.cli.heap import keep_freed_memory
from glasswave.cli.outputs import check_output
from glasswave.cli.predict import verdict_line
from glasswave.devices import named_device
from glasswave.errors import GlasswaveError
from glasswave.evaluation.timeline import Labelled
from glasswave.io.stream import Stream
from glasswave.report.figures import save
from glasswave.report.kinds.registry import kind_of
from glasswave.report.numbers import percent
from glasswave.report.text import model_text
from glasswave.report.trace import trace_figure
from glasswave.runs.store import StoredModel, load_model
from glasswave.workflows.outputs import write_each
from glasswave.workflows.predict import cutter_for, label


def _window(labelled: Labelled, at: float | None, model: StoredModel) -> int:
    """The window at the given second, or else the clearest one for an event, for the verdict or for any class."""
    usable = labelled.fault == ""
    if at is None:
        probabilities, verdict = labelled.decisions.probabilities, labelled.verdict()[1]
        if model.course and model.course.label is not None:
            called = labelled.decisions.predicted == (event := model.classes.index(model.course.label))
            usable, verdict = (called, event) if called.any() else (usable, verdict)
        clarity = probabilities[:, verdict] if verdict >= 0 else probabilities.max(1)
        return int(np.where(usable, clarity, -1).argmax())
    inside = np.flatnonzero(usable & (labelled.start_s <= at) & (at < labelled.start_s + labelled.window_s))
    if not len(inside):
        raise GlasswaveError(
            f"--at {at:g} lies in no labelled window. They run from {labelled.start_s[0]:g} to "
            f"{labelled.start_s[-1] + labelled.window_s:g} s, less gaps and flat stretches."
        )
    return int(inside[0])


def run(arguments: Namespace) -> int:
    model = load_model(arguments.run)
    description = model.network.describe(model.classes)
    if arguments.file is None:
        # Nothing is computed, so no GPU is started unless it was asked for.
        if arguments.device != "auto":
            named_device(arguments.device)
        print(model_text(description), end="")
        return 0
    out = arguments.out or Path(f"{arguments.file.stem}_explained.png")
    check_output(out, arguments.run, [arguments.file])
    keep_freed_memory()
    model.network.to(named_device(arguments.device))
    cutter = cutter_for(model, Stream(arguments.file, arguments.sfreq, arguments.unit))
    labelled = label(model, cutter)
    # The rest is about one window.
    model.network.cpu()
    row = _window(labelled, arguments.at, model)
    start, predicted = float(labelled.start_s[row]), int(labelled.decisions.predicted[row])
    window = next(cutter.blocks(start, start + labelled.window_s + 0.25 / cutter.rate)).x[:1]
    values = model.network.values(torch.from_numpy(window))
    # Where the model abstains, the evidence is that for the class it came closest to.
    leading = predicted if predicted >= 0 else int(labelled.decisions.probabilities[row].argmax())
    kind, head = kind_of(description), model.network.head
    found, reasons = kind.evidence(head, values, leading), kind.evidence_text(head, values, leading)
    shares = ", ".join(
        f"{c} {percent(p)}" for c, p in zip(model.classes, labelled.decisions.probabilities[row], strict=True)
    )
    answer = model.classes[predicted] if predicted >= 0 else "abstained"
    title = f"Window {start:g}–{start + labelled.window_s:g} s: {answer} ({shares})"
    verdict = verdict_line(arguments.file, labelled, model)
    print(verdict, "", *kind.fitted(title), reasons, sep="\n")

    def plot(path: Path) -> None:
        save(trace_figure(window[0], model.layout, row, labelled, model.classes, found, title), path)

    if failures := write_each({out: plot}):
        raise GlasswaveError(failures[0])
    print(f"Plot: {out}")
    return 0
