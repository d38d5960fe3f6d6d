"""One whole run: load the data, cross-validate, fit the final model and write everything down."""

import shutil
import time
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.progress import Progress

from glasswave.atomic import write_json, write_text
from glasswave.config import construct
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.splits import LEAKS, Protocol, Split
from glasswave.data.windows import WindowSet
from glasswave.errors import warn
from glasswave.options import call_checked, checked
from glasswave.report.page import report_page
from glasswave.report.text import model_text
from glasswave.runs.decision_table import decision_cells, decision_header
from glasswave.runs.export import PROBE_WINDOWS, export
from glasswave.runs.folder import claimed
from glasswave.runs.format import FORMAT_VERSION, read_json, reading_run
from glasswave.runs.spreadsheet import sheet_at
from glasswave.runs.store import StoredModel, load_model, load_tensors, save_model, save_tensors
from glasswave.training.board import write_summary
from glasswave.training.cross_validation import FoldResult, evaluate, pooled, summarise
from glasswave.training.fit import Fit, fit
from glasswave.training.monitor import Monitor
from glasswave.training.recipe import Recipe

LIBRARIES = ("glasswave", "torch", "pytorch-lightning", "numpy", "PyWavelets", "hydra-core", "scikit-learn")


def load_windows(config: dict[str, Any]) -> WindowSet:
    preprocessing = call_checked(Preprocessing, "preprocess", config["preprocess"], inputs=())
    return construct("data", config["data"], preprocessing=preprocessing)


def run_job(config: dict[str, Any], folder: Path, bar: Progress) -> dict[str, Any]:
    """Returns the content of `metrics.json`. The same job in the same folder goes on from where it stopped."""
    started = time.monotonic()
    recipe, protocol = Recipe.from_config(config), call_checked(Protocol, "protocol", config["protocol"])
    overwrite, cache = (checked(key, config[key], bool) for key in ("overwrite", "cache"))
    windows = load_windows(config)
    if protocol.name == "shared_copies":
        whole = recipe.augmentation.uncropped("protocol.name=shared_copies")
        windows = whole.copies_for_all(windows, recipe.seed)
        recipe = replace(recipe, augmentation=replace(whole, copies=0, balance=False))
    for note in windows.notes:
        warn(note)
    splits = protocol.splits(windows)
    recipe.network(windows)  # A wrong option should stop the run before it claims a folder.
    with claimed(folder, config, windows.digest(), overwrite) as record:
        if (folder / "metrics.json").is_file():
            load_model(folder)
            warn(f"{folder} already holds this run, finished. Add overwrite=true to train it again.")
            return read_json(folder / "metrics.json")
        if (folder / "checkpoints").is_dir():
            warn(f"Resuming the run in {folder}.")
        folds, final = _train(recipe, windows, splits, folder, cache, bar)
        model = StoredModel(final.network.cpu(), windows.classes, windows.layout, windows.preprocessing)
        metrics = _metrics(recipe, protocol, windows, folds, model)
        _write(folder, config, windows, folds, model, metrics)
        effort = {"seconds": round(time.monotonic() - started, 2), "threads": torch.get_num_threads()}
        write_json(folder / "run.json", record | effort)
        write_json(folder / "metrics.json", metrics)
        shutil.rmtree(folder / "checkpoints")
    return metrics


def _train(
    recipe: Recipe, windows: WindowSet, splits: list[Split], folder: Path, cache: bool, bar: Progress
) -> tuple[list[FoldResult], Fit]:
    task = bar.add_task("features", total=len(splits) + 1)
    examples = recipe.examples(windows, cache=cache)

    def fitted(name: str, rows: np.ndarray) -> Fit:
        every_s = recipe.trainer.checkpoint_every_s
        with Monitor(folder, name, every_s, lambda text: bar.update(task, description=text)) as monitor:
            return fit(recipe, examples, rows, monitor)

    folds = []
    for number, split in enumerate(splits):
        path = folder / "checkpoints" / f"fold{number}-result.ckpt"
        if not path.is_file():
            save_tensors(path, evaluate(fitted(f"fold{number}", split[0]), examples, split).to_tensors())
        with reading_run(path):
            folds.append(FoldResult.from_tensors(load_tensors(path)))
        bar.advance(task)
    final = fitted("final", np.arange(len(windows.labels)))
    bar.advance(task)
    return folds, final


def _metrics(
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
        "data": {
            "source": windows.source,
            "classes": windows.classes,
            "windows": np.bincount(windows.labels).tolist(),
            "recordings": len(np.unique(windows.recordings)),
            "groups": len(np.unique(windows.groups)),
            **asdict(windows.layout),
            "preprocessing": asdict(windows.preprocessing),
            "notes": windows.notes,
        },
        "versions": {name: version(name) for name in LIBRARIES},
        **summarise(windows, folds, model.network.head.gives_sets),
    }


def _write(
    folder: Path,
    config: dict[str, Any],
    windows: WindowSet,
    folds: list[FoldResult],
    model: StoredModel,
    metrics: dict[str, Any],
) -> None:
    rows, numbers, decisions = pooled(folds)
    classes, sets = windows.classes, model.network.head.gives_sets
    header = ["recording", "group", "start_s", "fold", "label", *decision_header(classes, sets)]
    columns = windows.recordings[rows], windows.groups[rows], windows.start_s[rows].round(6), numbers
    with sheet_at(folder / "predictions.csv", header) as sheet:
        cells = zip(
            *(c.tolist() for c in columns), windows.labels[rows], decision_cells(decisions, classes, sets), strict=True
        )
        sheet.write([*place, classes[label], *decision] for *place, label, decision in cells)
    save_model(folder, model, config["features"], config["model"])
    probe = windows.x[:: max(1, len(windows.x) // PROBE_WINDOWS)][:PROBE_WINDOWS]
    export(model, "torchscript", folder / "model.pt", torch.from_numpy(probe))
    description = {"format_version": FORMAT_VERSION, **model.network.describe(classes)}
    write_json(folder / "rules.json", description)
    write_text(folder / "rules.txt", text := model_text(description))
    write_text(folder / "report.html", report_page(metrics, description))
    write_summary(folder / "tensorboard", config, metrics, text)
