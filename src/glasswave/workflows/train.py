"""One whole run: load the data, cross-validate, fit the final model and write everything down."""

import shlex
import shutil
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress

from glasswave.compat.padded_names import named_as_in_run
from glasswave.compat.sites import as_in_finished_run
from glasswave.config import packaged
from glasswave.data.loading import load_windows
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.sites import with_sites
from glasswave.data.windows import WindowSet
from glasswave.errors import listing, warn
from glasswave.evaluation.audit.nuisances import audit
from glasswave.evaluation.cross_validation import pooled
from glasswave.evaluation.permutations import permutation_test
from glasswave.evaluation.splits import Protocol
from glasswave.models.holdout import Split
from glasswave.options import NonNegative, call_checked, checked
from glasswave.parallel.options import Parallel
from glasswave.parallel.workers import usable_threads
from glasswave.runs.decision_table import read_decisions, write_predictions
from glasswave.runs.folder import claimed, data_digest
from glasswave.runs.format import read_json
from glasswave.runs.seen import write_seen
from glasswave.runs.store import StoredModel, load_model, save_model
from glasswave.system.atomic import write_json
from glasswave.system.cache import ArrayStore, feature_cache
from glasswave.tensors.precision import in_float32
from glasswave.training.feature_store import Storage
from glasswave.training.recipe import Recipe
from glasswave.workflows.events import EventOptions, event_metrics, postprocessor_of
from glasswave.workflows.folds import Training
from glasswave.workflows.outputs import OutputsFailed, write_each
from glasswave.workflows.results import RunOutputs, output_paths, run_metrics
from glasswave.workflows.retrain import retraining


@in_float32()
def run_job(config: dict[str, Any], folder: Path, bar: Progress) -> dict[str, Any]:
    """Train a run into `folder`, and return the content of its `metrics.json`.

    The same job in the same folder goes on from where it stopped. If an export, a plot or the report fails, all else is
    written before `OutputsFailed` is raised.
    """
    started = time.monotonic()
    recipe, protocol = Recipe.from_config(config), call_checked(Protocol, "protocol", config["protocol"])
    overwrite, cached, audited = (checked(key, config[key], bool) for key in ("overwrite", "cache", "audit"))
    limit_gb = checked("cache_limit_gb", config["cache_limit_gb"], NonNegative)
    cache = feature_cache(limit_gb) if cached else None
    events = call_checked(EventOptions, "events", config["events"])
    parallel = call_checked(Parallel, "parallel", config["parallel"])
    if events.wanted and not recipe.trainer.validation_share:
        share = packaged("trainer", "default")["validation_share"]
        warn(f"A threshold is chosen on validation data, so trainer.validation_share is {share} in this run, not 0.")
        recipe = replace(recipe, trainer=replace(recipe.trainer, validation_share=share))
    with ExitStack() as stack:
        workers = stack.enter_context(parallel.workers(len(recipe.trainer.all_devices()), bar))
        if cache:
            stack.callback(cache.trim)
        recipe, windows, splits = _data(config, recipe, protocol, Streaming(workers, cache))
        if not overwrite and (folder / "metrics.json").is_file() and (folder / "model.json").is_file():
            windows = named_as_in_run(windows, read_json(folder / "model.json").get("channels", ()))
        # A wrong option should stop the run before it claims a folder.
        recipe.network(windows)
        events.check(windows)
        if not overwrite and (folder / "metrics.json").is_file() and (folder / "run.json").is_file():
            windows = as_in_finished_run(folder, windows, read_json(folder / "run.json").get("data_digest"))
        digest = windows.digest() if overwrite else data_digest(folder, windows)
        record = stack.enter_context(claimed(folder, config, digest, overwrite))
        if (folder / "metrics.json").is_file():
            return _complete(folder, config, windows, splits)
        if (folder / "checkpoints").is_dir():
            warn(f"Resuming the run in {folder}.")
        scratch = ArrayStore(folder.absolute() / "checkpoints" / "features")
        inputs = recipe.inputs(windows, storage=Storage(cache, scratch, workers))
        folds, final = Training(recipe, events, inputs, folder.absolute()).run(splits, workers)
        write_seen(folder, windows, final.ranges)
        postprocessor = postprocessor_of(events, windows, final.alarm)
        model = StoredModel(
            final.network, windows.classes, windows.layout, windows.preprocessing, postprocessor, windows.cues
        )
        metrics = run_metrics(recipe, protocol, windows, folds, model) | event_metrics(events, windows, folds)
        if len(windows.labels) > inputs.max_windows:
            metrics["protocol"]["sample"] = inputs.max_windows
        description = model.network.describe(windows.classes)
        if audited:
            metrics["audit"] = audit(windows, splits, description, protocol.seed)
        if protocol.permutations:
            observed = metrics["window"]["balanced_accuracy"]
            refit = retraining(recipe, inputs, workers, protocol.permutations)
            metrics["permutation"] = permutation_test(protocol, windows, splits, observed, refit)
        rows, fold_numbers, decisions = pooled(folds)
        gives_sets = model.network.head.gives_sets
        write_predictions(folder / "predictions.csv", windows, rows, decisions, gives_sets, fold_numbers)
        save_model(folder, model, config["features"], config["model"])
        outputs = RunOutputs(config, windows, model, description, metrics, (rows, decisions))
        failures = write_each(outputs.writers(folder))
        effort = {"seconds": round(time.monotonic() - started, 2), "threads": usable_threads()}
        write_json(folder / "run.json", record | effort)
        write_json(folder / "metrics.json", metrics)
        shutil.rmtree(folder / "checkpoints")
    if failures:
        raise OutputsFailed(failures, _kept(folder), metrics)
    return metrics


def _kept(folder: Path) -> str:
    same_folder = shlex.quote(f"hydra.run.dir={folder}")
    return f"The scores and the model are kept. Repeat this training with {same_folder} to write only what is missing."


def _complete(folder: Path, config: dict[str, Any], windows: WindowSet, splits: list[Split]) -> dict[str, Any]:
    """Write the outputs that a finished run lacks, and return its metrics."""
    model = load_model(folder)
    metrics = read_json(folder / "metrics.json")
    missing = [path for path in output_paths(folder) if not path.exists()]
    if not missing:
        warn(f"{folder} already holds this run, finished. Add overwrite=true to train it again.")
        return metrics
    names = listing(path.relative_to(folder) for path in missing)
    warn(f"{folder} already holds this run's scores and model. Writing only what is missing: {names}.")
    rows = np.sort(np.concatenate([test for _, test in splits]))
    decisions = read_decisions(folder / "predictions.csv", model.classes, len(rows))
    description = model.network.describe(model.classes)
    writers = RunOutputs(config, windows, model, description, metrics, (rows, decisions)).writers(folder)
    if failures := write_each({path: writers[path] for path in missing}):
        raise OutputsFailed(failures, _kept(folder), metrics)
    return metrics


def _data(
    config: dict[str, Any], recipe: Recipe, protocol: Protocol, streaming: Streaming
) -> tuple[Recipe, WindowSet, list[Split]]:
    windows = with_sites(load_windows(config, streaming))
    if protocol.name == "shared_copies":
        whole = recipe.augmentation.uncropped("protocol.name=shared_copies")
        windows = whole.copies_for_all(windows, recipe.seed)
        recipe = replace(recipe, augmentation=replace(whole, copies=0, balance=False))
    for note in windows.notes:
        warn(note)
    splits = protocol.splits(windows)
    if protocol.name != "fixed" and windows.split_assignment is not None:
        windows = replace(windows, split_assignment=None)  # Unused, so no part of the data's digest.
    return recipe, windows, splits
