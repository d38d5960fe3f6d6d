"""A finished run's summary in TensorBoard."""

import textwrap
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from torch import nn
from torch.utils.tensorboard import SummaryWriter

from glasswave.report.plots.figures import confusion_figure, pixels
from glasswave.report.plots.filters import filter_figures
from glasswave.report.text.scores import FURTHER_SCORES, LEVELS


def write_summary(
    folder: Path, settings: dict[str, Any], metrics: dict[str, Any], text: str, features: nn.Module
) -> None:
    """Write a run's settings, scores, figures and rules to `folder / "summary"`.

    Args:
        folder: The run's TensorBoard folder.
        settings: Every config key with its value.
        metrics: The contents of `metrics.json`.
        text: The contents of `rules.txt`.
        features: The final model's features, whose learned filters are drawn.
    """
    hyperparameters = {
        key.removesuffix(".name"): value if isinstance(value, bool | int | float | str) else str(value)
        for key, value in settings.items()
    }
    trial_id = f"{metrics['model']} {folder.parent.name} in {folder.parents[1]}"
    with SummaryWriter(folder / "summary") as writer:
        # Without a list of columns, TensorBoard takes those of all runs, so different models line up in one table.
        session = hparams_pb(hyperparameters, trial_id=trial_id)
        writer.file_writer.add_event(Event(summary=session))
        for level in (*LEVELS, "validation"):
            for score in ("accuracy", "balanced_accuracy", *FURTHER_SCORES):
                value = metrics.get(level, {}).get(score)
                if value is not None:
                    writer.add_scalar(f"{level}/{score}", value)
        for name, count in metrics["size"].items():
            writer.add_scalar(f"size/{name}", count)
        figure = confusion_figure(metrics["window"], metrics["data"]["classes"])
        writer.add_image("confusion_matrix", pixels(figure), dataformats="HWC")
        for name, (_, figure) in filter_figures(features).items():
            writer.add_image(f"filters/{name}", pixels(figure), dataformats="HWC")
        # Indented, so that Markdown leaves it alone.
        writer.add_text("rules", textwrap.indent(text, "    "))
