"""`glasswave predict`: a row for every window, and for every file a verdict, or its events and stages."""

import re
import sys
from argparse import Namespace
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np

from glasswave.cli.heap import keep_freed_memory
from glasswave.cli.messages import complain
from glasswave.cli.outputs import check_output
from glasswave.cli.terminal import progress_bar
from glasswave.devices import named_device
from glasswave.errors import GlasswaveError
from glasswave.evaluation.timeline import Labelled
from glasswave.io.formats.registry import extension
from glasswave.io.stream import Stream
from glasswave.report.events import course_words
from glasswave.report.numbers import percent
from glasswave.runs.spreadsheet import Sheet, sheet_at
from glasswave.runs.store import StoredModel, load_model
from glasswave.workflows.predict import cutter_for, features_for, label, table_header, table_rows

EVENT_COLUMNS = ["onset", "duration", "trial_type", "probability"]


def verdict_line(path: Path, labelled: Labelled, model: StoredModel) -> str:
    shares, verdict = labelled.verdict()
    predicted, classes = labelled.decisions.predicted, model.classes
    if verdict < 0:
        return f"{path}: no verdict; the model abstains on every window"
    if model.course:
        # A mean over the recording would drown a seizure in the hours around it.
        return f"{path}: {course_words(labelled, classes, model.course)}"
    windows = f"{np.count_nonzero(predicted == verdict)} of {len(predicted)} windows"
    return f"{path}: {classes[verdict]} (mean probability {percent(shares[verdict])}; {windows})"


def _event_paths(files: list[Path], folder: Path, run: Path) -> list[Path]:
    names = [re.sub(r"_i?eeg$", "", path.name[: len(path.name) - len(extension(path))]) for path in files]
    paths = [folder / f"{name}_events.tsv" for name in names]
    for path in paths:
        if paths.count(path) > 1:
            raise GlasswaveError(f"Several recordings would write {path}. Predict them with separate --events folders.")
        check_output(path, run, files)
        # A BIDS folder has event files of its own under these very names.
        if path.exists() and not path.read_bytes().startswith("\t".join(EVENT_COLUMNS).encode() + b"\n"):
            raise GlasswaveError(f"{path} exists and is no prediction. Choose another --events folder.")
    return paths


def run(arguments: Namespace) -> int:
    keep_freed_memory()
    model, files, out = load_model(arguments.run, named_device(arguments.device)), arguments.files, arguments.out
    if out:
        check_output(out, arguments.run, files)
    event_paths = _event_paths(files, arguments.events, arguments.run) if arguments.events else []
    header, features = table_header(model), features_for(model)
    failures = 0
    with sheet_at(out, header) if out else nullcontext(Sheet(sys.stdout, header)) as sheet:
        for number, path in enumerate(files):
            try:
                with progress_bar() as bar:
                    cutter = cutter_for(model, Stream(path, arguments.sfreq, arguments.unit))
                    task = bar.add_task(f"{number + 1}/{len(files)} {path.name}", total=cutter.count())
                    labelled = label(model, cutter, partial(bar.advance, task), features)
            except GlasswaveError as error:
                complain(error)
                failures += 1
                if failures == len(files):
                    # Leaves an earlier --out file as it is.
                    raise SystemExit(2) from None
                continue
            sheet.write(table_rows(path, labelled, model))
            print(verdict_line(path, labelled, model), file=sys.stdout if out else sys.stderr)
            if event_paths:
                with sheet_at(event_paths[number], EVENT_COLUMNS, "\t") as events:
                    events.write(
                        [round(t, 6), round(d, 6), model.classes[k], round(p, 4)] for t, d, k, p in labelled.events()
                    )
    if failures:
        raise GlasswaveError(f"{failures} of {len(files)} files could not be labelled; the others were.")
    return 0
