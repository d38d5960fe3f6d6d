"""`glasswave evaluate`: a stored run's scores on other labelled data."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from glasswave.cli.check import composed_config
from glasswave.cli.heap import keep_freed_memory
from glasswave.cli.terminal.display import print_table, progress_bar
from glasswave.cli.terminal.messages import complain
from glasswave.cli.terminal.subgroups import print_subgroups
from glasswave.config import choices
from glasswave.data.for_model import fixed_keys
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.report.html.evaluation_page import event_score_lines, run_line, warning_lines
from glasswave.report.text import scores
from glasswave.report.text.columns import WIDTH
from glasswave.runs.store import StoredModel, load_model
from glasswave.tensors.devices import named_device
from glasswave.workflows.evaluate import evaluate_run
from glasswave.workflows.outputs import OutputsFailed


def _data_section(words: list[str], model: StoredModel) -> dict[str, Any]:
    """Return the `data` section that the words describe, and warn of the keys that the run overrules."""
    keys = [word.partition("=")[0].lstrip("+") for word in words if "=" in word or word.startswith("-")]
    if foreign := [key for key in keys if key.partition(".")[0] != "data"]:
        raise GlasswaveError(
            f"glasswave evaluate takes only data keys; the run fixes the rest. Remove {listing(foreign)}."
        )
    if "data" not in keys:
        raise GlasswaveError(
            f"Name the labelled data with data=SOURCE, one of {listing(choices('data'))}. "
            "`glasswave check DIR` finds the keys for a folder."
        )
    section: dict[str, Any] = composed_config(words)["data"]
    fixed = fixed_keys(model.layout, model.preprocessing, model.cues)
    if "data.channels" in keys and section.get("channels") not in (None, fixed["channels"]):
        warn(f"data.channels is ignored: the model takes {listing(fixed['channels'])}.")
    window_s = section.get("window_s") if "data.window_s" in keys else None
    if window_s and not (
        isinstance(window_s, int | float) and abs(window_s - fixed["window_s"]) * model.layout.sfreq < 1
    ):
        warn(f"data.window_s is ignored: the model takes windows of {fixed['window_s']:.4g} s.")
    if section.get("step_s") not in (None, section.get("window_s")):
        warn("data.step_s is ignored: the windows are those of predict, which lie end to end.")
    if model.cues and "data.tmin" in keys and (section.get("tmin") or 0) != (model.cues.tmin or 0):
        warn(f"data.tmin is ignored: the model's windows start {model.cues.tmin or 0:g} s after each cue.")
    return section


def run(arguments: Namespace) -> int:
    """Score a run on other labelled data, and print the scores."""
    keep_freed_memory()
    model = load_model(arguments.run, named_device(arguments.device))
    try:
        with progress_bar() as bar:
            metrics = evaluate_run(arguments.run, model, _data_section(arguments.keys, model), arguments.out, bar)
    except OutputsFailed as error:
        _print_result(error.metrics, arguments.out)
        complain(error)
        return 1
    _print_result(metrics, arguments.out)
    return 0


def _print_result(metrics: dict[str, Any], out: Path) -> None:
    for line in warning_lines(metrics):
        warn(line)
    print(scores.data_line(metrics), run_line(metrics), "", sep="\n")
    print_table(scores.score_rows(metrics))
    print(*scores.verdict_lines(metrics), "", sep="\n")
    print_table(scores.class_rows(metrics), WIDTH)
    print_subgroups(metrics)
    if lines := event_score_lines(metrics):
        print("", *lines, sep="\n")
    print(f"\nWritten to {out}")
