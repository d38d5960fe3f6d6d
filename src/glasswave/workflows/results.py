"""What a finished training writes into its folder."""

import shutil
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.errors import warn
from glasswave.evaluation.cross_validation import FoldResult, summarise
from glasswave.evaluation.splits import LEAKS, Protocol
from glasswave.models.head import Description
from glasswave.models.network import Decisions
from glasswave.report.html.page import report_page
from glasswave.report.settings import ReportedSettings
from glasswave.report.tensorboard import write_summary
from glasswave.report.text.model import model_text
from glasswave.runs.export import PROBE_WINDOWS, export, has_torchscript
from glasswave.runs.format import FORMAT_VERSION
from glasswave.runs.store import StoredModel
from glasswave.system.atomic import write_json, write_text
from glasswave.training.recipe import Recipe
from glasswave.workflows.deploy import export_run_in_context
from glasswave.workflows.outputs import Writer

LIBRARIES = ("glasswave", "torch", "pytorch-lightning", "numpy", "PyWavelets", "hydra-core", "scikit-learn")


def run_metrics(
    recipe: Recipe, protocol: Protocol, windows: WindowSet, folds: list[FoldResult], model: StoredModel
) -> dict[str, Any]:
    """Return how the run was made and what its folds scored, for `metrics.json`."""
    return {
        "format_version": FORMAT_VERSION,
        "model": recipe.model["name"],
        "features": recipe.features["name"],
        "seed": recipe.seed,
        "size": model.network.size(),
        "protocol": {
            **asdict(protocol),
            "folds": len(folds),
            "grouped_by": windows.grouped_by,
            "leaky": protocol.name in LEAKS,
            "warning": LEAKS.get(protocol.name),
        },
        "data": windows.facts(),
        "versions": {name: version(name) for name in LIBRARIES},
        **summarise(windows, folds, model.network.head.gives_sets),
    }


@dataclass(frozen=True)
class RunOutputs:
    """The files that are made from a run's model and scores, and so can be written again without training.

    `tested` holds the rows of the folds' test windows, and the decisions on them.
    """

    settings: ReportedSettings
    windows: WindowSet
    model: StoredModel
    description: Description
    metrics: dict[str, Any]
    tested: tuple[np.ndarray, Decisions]

    def writers(self, folder: Path) -> dict[Path, Writer]:
        """Return what writes each of the `output_paths`."""
        steps = (self._rules_json, self._rules_text, self._export, self._report, self._summary)
        return dict(zip(output_paths(folder), steps, strict=True))

    def _rules_json(self, path: Path) -> None:
        write_json(path, {"format_version": FORMAT_VERSION, **self.description})

    def _rules_text(self, path: Path) -> None:
        write_text(path, model_text(self.description))

    def _export(self, path: Path) -> None:
        if self.model.network.features.context:
            export_run_in_context(self.model, path, self.windows.rates)
        else:
            step = max(1, len(self.windows.x) // PROBE_WINDOWS)
            probe = torch.from_numpy(self.windows.x[::step][:PROBE_WINDOWS])
            export(self.model, "torchscript" if has_torchscript() else "pt2", path, probe)
        if not has_torchscript():
            warn(f"torch {torch.__version__} has no TorchScript, so the run has model.pt2 in place of model.pt.")

    def _report(self, path: Path) -> None:
        features = self.model.network.features
        write_text(
            path, report_page(self.metrics, self.description, features, self.windows, self.settings, self.tested)
        )

    def _summary(self, path: Path) -> None:
        text = model_text(self.description)
        try:
            write_summary(path.parent, self.settings.hyperparameters, self.metrics, text, self.model.network.features)
        except BaseException:
            # Half a summary would pass for a whole one on the next try.
            shutil.rmtree(path, ignore_errors=True)
            raise


def output_paths(folder: Path) -> list[Path]:
    """Return the paths of a run's `RunOutputs`. Where torch has no TorchScript, the export is `model.pt2`."""
    torchscript = has_torchscript() or (folder / "model.pt").exists()
    exported = "model.pt" if torchscript else "model.pt2"
    return [folder / name for name in ("rules.json", "rules.txt", exported, "report.html", "tensorboard/summary")]
