"""What a finished training writes into its folder."""

from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from glasswave.atomic import write_json, write_text
from glasswave.data.windows import WindowSet
from glasswave.evaluation.cross_validation import FoldResult, pooled, summarise
from glasswave.evaluation.splits import LEAKS, Protocol
from glasswave.models.head import Description
from glasswave.report.board import write_summary
from glasswave.report.page import report_page
from glasswave.report.text import model_text
from glasswave.runs.decision_table import write_predictions
from glasswave.runs.export import PROBE_WINDOWS, export
from glasswave.runs.format import FORMAT_VERSION
from glasswave.runs.store import StoredModel, save_model
from glasswave.training.recipe import Recipe

LIBRARIES = ("glasswave", "torch", "pytorch-lightning", "numpy", "PyWavelets", "hydra-core", "scikit-learn")


def run_metrics(
    recipe: Recipe, protocol: Protocol, windows: WindowSet, folds: list[FoldResult], model: StoredModel
) -> dict[str, Any]:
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


def write_results(
    folder: Path,
    config: dict[str, Any],
    windows: WindowSet,
    folds: list[FoldResult],
    model: StoredModel,
    description: Description,
    metrics: dict[str, Any],
) -> None:
    rows, numbers, decisions = pooled(folds)
    write_predictions(folder / "predictions.csv", windows, rows, decisions, model.network.head.gives_sets, numbers)
    save_model(folder, model, config["features"], config["model"])
    probe = windows.x[:: max(1, len(windows.x) // PROBE_WINDOWS)][:PROBE_WINDOWS]
    export(model, "torchscript", folder / "model.pt", torch.from_numpy(probe))
    write_json(folder / "rules.json", {"format_version": FORMAT_VERSION, **description})
    write_text(folder / "rules.txt", text := model_text(description))
    page = report_page(metrics, description, model.network.features, windows, config, (rows, decisions))
    write_text(folder / "report.html", page)
    write_summary(folder / "tensorboard", config, metrics, text, model.network.features)
