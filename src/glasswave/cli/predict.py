"""`glasswave predict`: a row for every window, and for every file a verdict, or its events and stages."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial

from rich.progress import Progress

from glasswave.cli.heap import keep_freed_memory
from glasswave.cli.terminal.display import progress_bar
from glasswave.cli.terminal.messages import complain
from glasswave.errors import GlasswaveError
from glasswave.report.kinds.card.account import points_table
from glasswave.report.text.verdict import verdict_line, verdict_of
from glasswave.runs.spreadsheet import Sheet
from glasswave.runs.store import StoredModel, load_model
from glasswave.tensors.devices import named_device
from glasswave.workflows.prediction_files import PredictionFiles, inputs_of, table_header, table_rows
from glasswave.workflows.predictor import Prediction, PredictOptions, Predictor


def options_of(arguments: Namespace) -> PredictOptions:
    """Return the options that `predict` and `explain` share."""
    channel: dict[str, str] = {}
    for word in arguments.channel:
        own, _, other = (part.strip() for part in word.partition("="))
        if not own or not other or own in channel:
            raise GlasswaveError(f"--channel takes MODEL=FILE once for a channel, as in C3-M2=EEG1, not {word!r}.")
        channel[own] = other
    return PredictOptions(
        arguments.sfreq, arguments.unit, arguments.cues, arguments.continuous, channel, arguments.baseline
    )


def summed_up(prediction: Prediction, model: StoredModel) -> str:
    verdict = verdict_of(prediction.labelled, model.classes, model.postprocessor)
    return verdict_line(prediction.path, verdict, doubtful=bool(prediction.doubts))


def _card_rows(prediction: Prediction, predictor: Predictor) -> list[str]:
    """Return the table of the medians and their points, if the verdict is one sum of a card that has lines."""
    sheet = predictor.recording_sheet
    card_sum = prediction.labelled.card_sum
    if sheet is None or card_sum is None or not sheet.lines:
        return []
    return [*points_table(sheet, card_sum.medians.tolist(), "median"), ""]


def _tracked(bar: Progress, title: str, total: int) -> Callable[[int], object]:
    return partial(bar.advance, bar.add_task(title, total=total))


def run(arguments: Namespace) -> int:
    """Label every recording. One that fails is reported, and the others are still written."""
    keep_freed_memory()
    model = load_model(arguments.run, named_device(arguments.device))
    predictor = Predictor(arguments.run, model, options_of(arguments))
    inputs = inputs_of(arguments.files)
    wanted = {name: getattr(arguments, name) for name in ("out", "summary", "events", "annotations")}
    failures = 0
    with PredictionFiles(predictor, inputs, **wanted) as files:
        printed = None if arguments.out else Sheet(sys.stdout, table_header(predictor))
        for number, (path, _) in enumerate(inputs):
            try:
                with progress_bar() as bar:
                    prediction = predictor.predict(
                        path, partial(_tracked, bar, f"{number + 1}/{len(inputs)} {path.name}")
                    )
            except GlasswaveError as error:
                complain(error)
                files.write_failure(path, error)
                failures += 1
                if failures == len(inputs):
                    # Leaves earlier output files as they are.
                    raise SystemExit(2) from None
                continue
            if printed:
                printed.write(table_rows(prediction, predictor))
            print(
                summed_up(prediction, model),
                *_card_rows(prediction, predictor),
                sep="\n",
                file=sys.stderr if printed else sys.stdout,
            )
            files.write(number, prediction)
    if failures:
        raise GlasswaveError(f"{failures} of {len(inputs)} files could not be labelled; the others were.")
    return 0
