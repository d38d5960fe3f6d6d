"""One whole run: load the data, cross-validate, fit the final model and write everything down."""

import shutil
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.progress import Progress

from glasswave.atomic import write_json
from glasswave.cache import ArrayStore, feature_cache
from glasswave.config import packaged
from glasswave.data.loading import load_windows
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.windows import WindowSet
from glasswave.errors import warn
from glasswave.evaluation.audit.nuisances import audit
from glasswave.evaluation.permutations import permutation_test
from glasswave.evaluation.splits import Protocol
from glasswave.models.holdout import Split
from glasswave.options import NonNegative, call_checked, checked
from glasswave.parallel.options import Parallel
from glasswave.parallel.workers import usable_threads
from glasswave.precision import in_float32
from glasswave.runs.folder import claimed, data_digest
from glasswave.runs.format import read_json
from glasswave.runs.seen import write_seen
from glasswave.runs.store import StoredModel, load_model
from glasswave.training.feature_store import Storage
from glasswave.training.recipe import Recipe
from glasswave.workflows.events import EventOptions, course_of, event_metrics
from glasswave.workflows.folds import Training
from glasswave.workflows.refit import refitting
from glasswave.workflows.results import run_metrics, write_results


@in_float32()
def run_job(config: dict[str, Any], folder: Path, bar: Progress) -> dict[str, Any]:
    """Returns the content of `metrics.json`. The same job in the same folder goes on from where it stopped."""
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
        # A wrong option should stop the run before it claims a folder.
        recipe.network(windows)
        events.check(windows)
        digest = windows.digest() if overwrite else data_digest(folder, windows)
        record = stack.enter_context(claimed(folder, config, digest, overwrite))
        if (folder / "metrics.json").is_file():
            load_model(folder)
            warn(f"{folder} already holds this run, finished. Add overwrite=true to train it again.")
            return read_json(folder / "metrics.json")
        if (folder / "checkpoints").is_dir():
            warn(f"Resuming the run in {folder}.")
        scratch = ArrayStore(folder.absolute() / "checkpoints" / "features")
        inputs = recipe.inputs(windows, storage=Storage(cache, scratch, workers))
        folds, final = Training(recipe, events, inputs, folder.absolute()).run(splits, workers)
        write_seen(folder, windows, final.ranges)
        course = course_of(events, windows, final.alarm)
        model = StoredModel(final.network, windows.classes, windows.layout, windows.preprocessing, course=course)
        metrics = run_metrics(recipe, protocol, windows, folds, model) | event_metrics(events, windows, folds)
        if len(windows.labels) > inputs.most:
            metrics["protocol"]["sample"] = inputs.most
        description = model.network.describe(windows.classes)
        if audited:
            metrics["audit"] = audit(windows, splits, description, protocol.seed)
        if protocol.permutations:
            observed = metrics["window"]["balanced_accuracy"]
            refit = refitting(recipe, inputs, workers, protocol.permutations)
            metrics["permutation"] = permutation_test(protocol, windows, splits, observed, refit)
        write_results(folder, config, windows, folds, model, description, metrics)
        effort = {"seconds": round(time.monotonic() - started, 2), "threads": usable_threads()}
        write_json(folder / "run.json", record | effort)
        write_json(folder / "metrics.json", metrics)
        shutil.rmtree(folder / "checkpoints")
    return metrics


def _data(
    config: dict[str, Any], recipe: Recipe, protocol: Protocol, streaming: Streaming
) -> tuple[Recipe, WindowSet, list[Split]]:
    windows = load_windows(config, streaming)
    if protocol.name == "shared_copies":
        whole = recipe.augmentation.uncropped("protocol.name=shared_copies")
        windows = whole.copies_for_all(windows, recipe.seed)
        recipe = replace(recipe, augmentation=replace(whole, copies=0, balance=False))
    for note in windows.notes:
        warn(note)
    splits = protocol.splits(windows)
    if protocol.name != "fixed" and windows.sides is not None:
        windows = replace(windows, sides=None)  # Unused, so no part of the data's digest.
    return recipe, windows, splits
