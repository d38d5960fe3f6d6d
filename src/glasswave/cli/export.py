"""`glasswave export`."""

import shlex
from argparse import Namespace
from typing import Any

from glasswave.errors import GlasswaveError, warn
from glasswave.report.text.numbers import counted
from glasswave.runs.card_file.writer import export_card
from glasswave.runs.export import export
from glasswave.runs.folder import check_output
from glasswave.runs.store import StoredModel, load_model


def run(arguments: Namespace) -> int:
    """Export a run's model, and print what it takes and gives."""
    if arguments.continuous and arguments.format == "onnx":
        raise GlasswaveError("--continuous has no ONNX form. Use --format torchscript or --format pt2.")
    if arguments.continuous and arguments.format == "card":
        raise GlasswaveError("A card file has no continuous form. Leave out --continuous.")
    if not arguments.continuous and (arguments.sfreq, arguments.channels) != (None, None):
        raise GlasswaveError("--sfreq and --channels describe the input of a continuous export. Add --continuous.")
    model = load_model(arguments.run)
    check_output(arguments.out, arguments.run)
    if arguments.format == "card":
        _card(model, arguments)
    else:
        (_continuous if arguments.continuous else _by_window)(model, arguments)
    return 0


def _card(model: StoredModel, arguments: Namespace) -> None:
    """Write the scorecard as a file to edit."""
    n_lines = export_card(arguments.run, model, arguments.out)
    print(f"Wrote {arguments.out}, a card of {counted(n_lines, 'line')}.")
    print(f"Edit it, then score it with: glasswave train data=... {shlex.quote(f'model.card={arguments.out}')}")


def _by_window(model: StoredModel, arguments: Namespace) -> None:
    """Write the export that takes preprocessed windows."""
    difference = export(model, arguments.format, arguments.out)
    layout = model.layout
    print(f"Wrote {arguments.out}; on test signals it differs from the model by at most {difference:.1g}.")
    print(f"Input: float32 (batch, {len(layout.channels)}, {layout.window_samples}) in µV at {layout.sfreq:g} Hz.")
    print(f"Output: (batch, {len(model.classes)}) probabilities of {', '.join(model.classes)}.")
    if model.cues:
        print(f"Each window must start {model.cues.tmin or 0:g} s after a cue, as in training.")
    if steps := model.preprocessing.steps():
        print(f"The windows must already be preprocessed: {steps}. With --continuous, the export does that itself.")


def _continuous(model: StoredModel, arguments: Namespace) -> None:
    """Write the export that takes raw, continuous signal."""
    from glasswave.workflows.deploy import export_continuous, training_rate

    sfreq = training_rate(arguments.run, model) if arguments.sfreq is None else arguments.sfreq
    names = None if arguments.channels is None else [name.strip() for name in arguments.channels.split(",")]
    metadata, difference = export_continuous(model, arguments.out, sfreq, names, arguments.format)
    channels = metadata["channels"]
    print(f"Wrote {arguments.out}; on a test signal it differs from predict by at most {difference:.1g}.")
    print(f"Input: raw ({len(channels)}, samples) in µV at {sfreq:g} Hz, with the rows {', '.join(channels)}.")
    print(
        f"Output: (windows, {len(model.classes)}) probabilities of {', '.join(model.classes)}, a row for every "
        f"{metadata['window_s']:.4g} s; NaN where samples are missing or a channel is flat."
    )
    if "context" in metadata:
        print(*_context_lines(model, metadata, arguments.format), sep="\n")
    if model.cues and not ("context" in metadata and arguments.format == "torchscript"):
        warn("The run was trained on windows at cues, so its score does not hold for windows that lie end to end.")
    if model.postprocessor and (model.postprocessor.threshold is not None or model.postprocessor.smoothing_s):
        print("The run's threshold and smoothing change labels and no probabilities, so they are not applied.")


def _context_lines(model: StoredModel, metadata: dict[str, Any], kind: str) -> list[str]:
    """Return the sentences on what the continuous export of a model with context must be given."""
    lines = ["Each window is read against the rest of the signal, so pass a whole recording in one call."]
    if metadata["context"]["baseline"] == "subject" and kind == "pt2":
        lines.append(
            "Call probabilities, measures = model(signal, others). others joins the measures of the person's other "
            f"recordings, and is torch.empty(0, {metadata['n_measures']}) for none."
        )
    elif metadata["context"]["baseline"] == "subject":
        lines.append("The person's other recordings join the baseline by model(signal, model.measures(other)).")
    if model.cues and kind == "pt2":
        lines.append("Only --format torchscript can answer for windows at cues.")
    elif model.cues:
        lines.append(
            f"The run's score holds for trials: call model.at(signal, start_s), with each start "
            f"{model.cues.tmin or 0:g} s after a cue, or model.epochs(epochs, onset_s, offset_s) for ready-cut ones."
        )
    return lines
