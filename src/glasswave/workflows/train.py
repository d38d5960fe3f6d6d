"""One whole run: load the data, cross-validate, fit the final model and write everything down."""

import shlex
import shutil
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress

from glasswave.compat.digests import as_in_finished_run, digest_as_stored
from glasswave.compat.stored_runs import features_as_begun
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.recordings.grids import with_grids
from glasswave.data.sites import with_sites
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.evaluation.audit.nuisances import audit_metrics
from glasswave.evaluation.audit.suspects import AuditedModel
from glasswave.evaluation.cross_validation import FoldResult, pooled
from glasswave.evaluation.permutations import permutation_test
from glasswave.evaluation.subgroups import subgroup_metrics
from glasswave.models.head import Description
from glasswave.models.holdout import Split
from glasswave.parallel.workers import Workers, usable_threads
from glasswave.runs.decision_table import read_decisions, write_predictions
from glasswave.runs.folder import claimed
from glasswave.runs.format import read_json
from glasswave.runs.seen import write_seen
from glasswave.runs.store import StoredModel, load_model, save_model
from glasswave.system.atomic import write_json
from glasswave.system.cache import ArrayStore, feature_cache
from glasswave.tensors.precision import in_float32
from glasswave.training.feature_store import Storage
from glasswave.training.history import apart_in_time, check_classes_have_history, with_history
from glasswave.training.inputs import Fits, ModelInputs
from glasswave.training.recipe import Recipe
from glasswave.workflows.events import event_metrics, postprocessor_of
from glasswave.workflows.folds import Training
from glasswave.workflows.job import Job
from glasswave.workflows.outputs import OutputsFailed, write_each
from glasswave.workflows.results import RunOutputs, output_paths, run_metrics
from glasswave.workflows.retrain import retraining


@dataclass(frozen=True)
class _Data:
    """A job's windows and their folds. `recipe` is the job's, resolved, less any copies that the protocol has made."""

    windows: WindowSet
    splits: list[Split]
    recipe: Recipe


@in_float32()
def run_job(job: Job, folder: Path, bar: Progress) -> dict[str, Any]:
    """Train a run into `folder`, and return the content of its `metrics.json`.

    The same job in the same folder goes on from where it stopped. If an export, a plot or the report fails, all else is
    written before `OutputsFailed` is raised.
    """
    started = time.monotonic()
    cache = None if job.cache_limit_gb is None else feature_cache(job.cache_limit_gb)
    with ExitStack() as stack:
        workers = stack.enter_context(job.parallel.workers(len(job.recipe.trainer.all_devices()), bar))
        if cache:
            stack.callback(cache.trim)
        data = _load(job, Streaming(workers, cache), folder)
        data, digest = _identify(job, data, folder)
        # A wrong option should stop the run before it claims a folder.
        data.recipe.network(data.windows)
        job.events.check(data.windows)
        config = job.as_written | {"features": job.recipe.features}
        record = stack.enter_context(claimed(folder, config, digest, job.overwrite))
        if (folder / "metrics.json").is_file():
            return _write_missing(job, data, folder)
        if (folder / "checkpoints").is_dir():
            warn(f"Resuming the run in {folder}.")

        scratch = ArrayStore(folder.absolute() / "checkpoints" / "features")
        storage = Storage(cache, scratch, workers)
        inputs = data.recipe.inputs(data.windows, storage=storage, fits=_fits(job, data))
        folds, model = _train(job, data, inputs, folder, storage)
        description = model.describe()
        metrics = _score(job, data, inputs, folds, model, description, workers)
        failures = _write(job, data, folds, model, description, metrics, folder)

        effort = {"seconds": round(time.monotonic() - started, 2), "threads": usable_threads()}
        write_json(folder / "run.json", record | effort)
        write_json(folder / "metrics.json", metrics)
        shutil.rmtree(folder / "checkpoints")
    _raise_for(failures, folder, metrics)
    return metrics


def _load(job: Job, streaming: Streaming, folder: Path) -> _Data:
    """Load the windows, tell the user what was left out, and split them into folds."""
    windows = with_sites(job.data.load(streaming))
    recipe = job.recipe
    if not job.overwrite:
        recipe = replace(recipe, features=features_as_begun(folder, recipe.features))
    recipe = recipe.resolve(windows)
    windows = replace(windows, notes=[*windows.notes, *recipe.notes])
    recipe.check_context(windows)
    if job.protocol.name == "shared_copies":
        augmentation = recipe.augmentation.uncropped("protocol.name=shared_copies")
        windows = augmentation.copies_for_all(windows, recipe.seed)
        recipe = replace(recipe, augmentation=replace(augmentation, copies=0, balance=False))
    if job.card:
        windows = job.card.in_card_order(windows)
        recipe, notes = job.card.bound(recipe, windows, windows.preprocessing)
        windows = replace(windows, notes=[*windows.notes, *notes])
    for note in windows.notes:
        warn(note)
    splits = job.protocol.splits(windows)
    if job.protocol.name != "fixed" and windows.split_assignment is not None:
        windows = replace(windows, split_assignment=None)  # Unused, so no part of the data's digest.
    if recipe.has_context:
        windows = with_grids(windows, streaming)
        splits = _splits_in_context(job, recipe, windows, splits)
    return _Data(windows, splits, recipe)


def _splits_in_context(job: Job, recipe: Recipe, windows: WindowSet, splits: list[Split]) -> list[Split]:
    """Return the folds without the training windows that share signal with a test window, or refuse the data."""
    context = recipe.network(windows).features.cpu().context
    assert context is not None
    has_history = with_history(context, windows)
    if job.protocol.name == "within_subject":
        splits = apart_in_time(context, windows, splits)
    for train_rows, _ in splits:
        check_classes_have_history(windows, train_rows, has_history, " in a training fold")
    return splits


def _fits(job: Job, data: _Data) -> Fits:
    """Return the fits of the folds, and that of the final model."""
    rows = [train_rows for train_rows, _ in data.splits] + [np.arange(len(data.windows.labels))]
    return Fits(rows, data.recipe.trainer.validation_share, are_all=not job.protocol.permutations)


def _identify(job: Job, data: _Data, folder: Path) -> tuple[_Data, str]:
    """Return the data and its digest, both as any run that `folder` already holds describes them."""
    windows = data.windows
    stored_digest = None
    if not job.overwrite:
        # `claimed` reports a missing or damaged run.json.
        with suppress(GlasswaveError):
            stored_digest = read_json(folder / "run.json").get("data_digest")
    if stored_digest and (folder / "metrics.json").is_file() and (folder / "model.json").is_file():
        stored_channels = read_json(folder / "model.json").get("channels", ())
        windows = as_in_finished_run(folder, windows, stored_channels, stored_digest)
    return replace(data, windows=windows), digest_as_stored(windows, stored_digest)


def _train(
    job: Job, data: _Data, inputs: ModelInputs, folder: Path, storage: Storage
) -> tuple[list[FoldResult], StoredModel]:
    """Cross-validate, and fit the final model to all windows."""
    windows = data.windows
    training = Training(data.recipe, job.events, inputs, folder.absolute())
    source = data.recipe.source(windows, storage) if inputs.is_sample else None
    folds, final = training.run(data.splits, storage.workers, source)
    write_seen(folder, windows, final.ranges)
    postprocessor = postprocessor_of(job.events, windows, final.alarm)
    model = StoredModel(
        final.network, windows.classes, windows.layout, windows.preprocessing, postprocessor, windows.cues
    )
    return folds, replace(model, recording_table=final.recording_table)


def _score(
    job: Job,
    data: _Data,
    inputs: ModelInputs,
    folds: list[FoldResult],
    model: StoredModel,
    description: Description,
    workers: Workers,
) -> dict[str, Any]:
    """Return the content of `metrics.json`: the folds' scores, the audit and any permutation test."""
    windows = data.windows
    protocol = job.protocol
    metrics = run_metrics(data.recipe, protocol, windows, folds, model) | event_metrics(job.events, windows, folds)
    if inputs.trainable.sum() > inputs.max_windows:
        metrics["protocol"]["sample"] = inputs.max_windows
    if data.recipe.has_context:
        metrics["protocol"]["without_history"] = int(np.count_nonzero(~inputs.trainable))
    metrics |= subgroup_metrics(windows, folds)
    if job.card:
        metrics["given_card"] = job.card.metrics(windows)
    if job.audit:
        audited = AuditedModel(description, model.network.features.extracted_columns(), data.recipe.features)
        metrics |= audit_metrics(windows, data.splits, audited, protocol.seed)
    if protocol.permutations:
        observed = metrics["window"]["balanced_accuracy"]
        retrain = retraining(data.recipe, inputs, workers, protocol.permutations)
        metrics["permutation"] = permutation_test(protocol, windows, data.splits, observed, retrain)
    return metrics


def _write(
    job: Job,
    data: _Data,
    folds: list[FoldResult],
    model: StoredModel,
    description: Description,
    metrics: dict[str, Any],
    folder: Path,
) -> list[str]:
    """Write the predictions, the model and what is made from them. Return a sentence for each output that failed."""
    rows, fold_numbers, decisions = pooled(folds)
    gives_sets = model.network.head.gives_sets
    write_predictions(folder / "predictions.csv", data.windows, rows, decisions, gives_sets, fold_numbers)
    save_model(folder, model, data.recipe.features, data.recipe.model)
    outputs = RunOutputs(job.reported(), data.windows, model, description, metrics, (rows, decisions))
    return write_each(outputs.writers(folder))


def _write_missing(job: Job, data: _Data, folder: Path) -> dict[str, Any]:
    """Write the outputs that a finished run lacks, and return its metrics."""
    model = load_model(folder)
    metrics = read_json(folder / "metrics.json")
    missing = [path for path in output_paths(folder) if not path.exists()]
    if not missing:
        warn(f"{folder} already holds this run, finished. Add overwrite=true to train it again.")
        return metrics
    names = listing(path.relative_to(folder) for path in missing)
    warn(f"{folder} already holds this run's scores and model. Writing only what is missing: {names}.")
    rows = np.sort(np.concatenate([test for _, test in data.splits]))
    decisions = read_decisions(folder / "predictions.csv", model.classes, len(rows))
    description = model.describe()
    writers = RunOutputs(job.reported(), data.windows, model, description, metrics, (rows, decisions)).writers(folder)
    _raise_for(write_each({path: writers[path] for path in missing}), folder, metrics)
    return metrics


def _raise_for(failures: list[str], folder: Path, metrics: dict[str, Any]) -> None:
    if failures:
        setting = shlex.quote(f"hydra.run.dir={folder}")
        kept = f"The scores and the model are kept. Repeat this training with {setting} to write only what is missing."
        raise OutputsFailed(failures, kept, metrics)
