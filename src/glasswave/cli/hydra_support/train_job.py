"""What Hydra runs for each job of `glasswave train`, in this process or in a launcher's."""

import os
import shlex
import textwrap
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from glasswave.cli.hydra_support.job_names import folder_name, job_name
from glasswave.cli.loading import load
from glasswave.cli.terminal.encoding import spell_out_signs
from glasswave.cli.terminal.messages import complain, plain_warnings
from glasswave.errors import GlasswaveError
from glasswave.report.text import scores
from glasswave.report.text.columns import WIDTH
from glasswave.report.text.given_card import is_optimistic
from glasswave.report.text.numbers import percent
from glasswave.runs.folder import FolderTaken
from glasswave.runs.named_curves import name_curves
from glasswave.system.atomic import write_text
from glasswave.workflows.outputs import OutputsFailed

PRINTED_LINES = 60


def train_job(composed: DictConfig) -> float:
    """Train one job, and return the value that a search optimises.

    That is the balanced accuracy in validation or, for a search that minimises, one minus it.
    """
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    if hydra.mode != RunMode.MULTIRUN:
        try:
            _print_result(_run(composed, folder, bar=True), folder)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(how_to_resume("hydra.run.dir", folder)) from None
        except OutputsFailed as error:
            _print_result(error.metrics, folder)
            complain(error)
            raise SystemExit(1) from None
        except (GlasswaveError, OSError, OmegaConfBaseException) as error:
            # Hydra made the folder before anything was checked.
            with suppress(OSError):
                folder.rmdir()
            complain(error)
            # Hydra would add a line of its own to any other exception.
            raise SystemExit(2) from None
        return 0.0
    score = _guarded(composed, folder, hydra)
    return 1 - score if "minimize" in str(hydra.sweeper.get("direction")) else score


def how_to_resume(key: str, folder: Path) -> str:
    """Return the advice for a user who pressed Ctrl-C while the run or sweep in `folder` was being trained."""
    setting = shlex.quote(f"{key}={folder}")
    return f"Finished folds are kept. To resume, repeat the command with {setting}, and without overwrite=true."


def _guarded(composed: DictConfig, folder: Path, hydra: Any) -> float:
    """Train a job of a sweep. If it fails, leave its error in its folder and return the worst score."""
    spell_out_signs()  # A launcher's process does not come through `main`.
    settings = " ".join(hydra.overrides.task)
    try:
        with plain_warnings(), _named_in_tensorboard(folder, hydra):
            return _sweep_job(composed, folder, hydra)
    except FolderTaken:
        raise
    except Exception as error:
        message = str(error) if isinstance(error, GlasswaveError) else f"{type(error).__name__}: {error}"
        details = "" if isinstance(error, GlasswaveError) else traceback.format_exc()
        write_text(folder / "error.txt", f"{' '.join(message.split())}\n{settings}\n{details}")
        complain(f"job {folder.name} ({settings}): {message}")
        # A missing plot says nothing about the settings, so a search still gets their score.
        return _report_job(error.metrics, folder) if isinstance(error, OutputsFailed) else 0.0


@contextmanager
def _named_in_tensorboard(folder: Path, hydra: Any) -> Iterator[None]:
    """List the job that is trained within the block in the sweep's `tensorboard` folder, under its overrides."""
    sweep = Path(hydra.runtime.cwd, hydra.sweep.dir)
    name = job_name(hydra) or folder_name({"job": folder.name})
    # An earlier run in the folder keeps its name until it has proved to be this job, or has been replaced.
    if not (folder / "run.json").exists():
        name_curves(sweep, folder, name)
    try:
        yield
    except OutputsFailed:
        name_curves(sweep, folder, name)
        raise
    name_curves(sweep, folder, name)


@contextmanager
def _on_free_device(trainer: dict[str, Any], job: int) -> Iterator[None]:
    """Pin a sweep's job to the least busy of several GPUs, which counts as in use within the block."""
    from glasswave.options import call_checked
    from glasswave.parallel.device_locks import least_busy
    from glasswave.training.settings import TrainerSettings

    settings = call_checked(TrainerSettings, "trainer", trainer)
    devices = settings.all_devices()
    with least_busy(devices, job) as position:
        if len(devices) > 1:
            trainer["devices"] = settings.on(position).devices
        yield


def _run(composed: DictConfig, folder: Path, *, bar: bool, job: int | None = None) -> dict[str, Any]:
    """Parse the config and train it. Return the content of `metrics.json`."""
    config: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    load("glasswave.workflows.train")  # Brings in torch and Lightning, quicker than the plain import below would.
    from glasswave.cli.heap import keep_freed_memory
    from glasswave.cli.terminal.display import progress_bar
    from glasswave.workflows.job import Job
    from glasswave.workflows.train import run_job

    keep_freed_memory()
    device = nullcontext() if job is None else _on_free_device(config["trainer"], job)
    with device, progress_bar(bar) as progress:
        return run_job(Job.from_config(config), folder, progress)


def _sweep_job(composed: DictConfig, folder: Path, hydra: Any) -> float:
    """Train a job of a sweep with its launcher's threads, and return its validation score."""
    launcher = hydra.runtime.choices["hydra/launcher"]
    if launcher.startswith("submitit"):
        import torch

        # joblib shares the cores out by itself; submitit's jobs would each take all of the machine's.
        torch.set_num_threads(int(hydra.launcher.cpus_per_task or os.environ.get("SLURM_CPUS_PER_TASK", 1)))
    metrics = _run(composed, folder, bar=launcher == "basic", job=int(hydra.job.num))
    if metrics["validation"]["balanced_accuracy"] is None and hydra.runtime.choices["hydra/sweeper"] != "basic":
        raise GlasswaveError("A search needs a validation split. Raise trainer.validation_share, or add subjects.")
    return _report_job(metrics, folder)


def _report_job(metrics: dict[str, Any], folder: Path) -> float:
    """Print a sweep job's result in one line, and return its validation score."""
    leak = " (leaky protocol)" if metrics["protocol"]["leaky"] else ""
    leak += " (optimistic: the card came from these subjects)" if is_optimistic(metrics) else ""
    result = f"balanced accuracy {percent(metrics['window']['balanced_accuracy'])} per window{leak}"
    from glasswave.report.text.audit import flagged_names  # Brings in torch, which `_run` has loaded by now.

    flagged = flagged_names(metrics)
    doubts = f" The audit flags {', '.join(flagged)}." if flagged else ""
    print(f"job {folder.name}: {result}; {scores.size_line(metrics)}{doubts}", flush=True)
    return metrics["validation"]["balanced_accuracy"] or 0.0


def _print_paragraphs(paragraphs: list[str]) -> None:
    if paragraphs:
        # An indented line holds options, which could not be pasted if they were wrapped.
        print("", *(text if text.startswith(" ") else textwrap.fill(text, WIDTH) for text in paragraphs), sep="\n")


def _print_result(metrics: dict[str, Any], folder: Path) -> None:
    """Print a run's scores, its audit and its model."""
    from glasswave.cli.terminal.display import print_table
    from glasswave.cli.terminal.subgroups import print_subgroups
    from glasswave.report.text.audit import audit_lines
    from glasswave.report.text.events import event_lines
    from glasswave.report.text.protocol import permutation_lines

    protocol = scores.protocol_line(metrics)
    print(
        scores.data_line(metrics), textwrap.fill(protocol, WIDTH) if "given_card" in metrics else protocol, "", sep="\n"
    )
    print_table(scores.score_rows(metrics))
    print(*scores.verdict_lines(metrics), "", sep="\n")
    print_table(scores.class_rows(metrics), WIDTH)
    print_subgroups(metrics)
    _print_paragraphs([*permutation_lines(metrics), *event_lines(metrics)])
    _print_paragraphs(audit_lines(metrics))
    rules = folder / "rules.txt"
    lines = rules.read_text(encoding="utf-8").splitlines() if rules.is_file() else []
    # Part of a card could not be added up.
    shown = len(lines) if "lines" in metrics["size"] else PRINTED_LINES
    rest = [f"... and {len(lines) - shown} more lines in rules.txt"] if len(lines) > shown else []
    print("", scores.size_line(metrics), "", *lines[:shown], *rest, "", f"Written to {folder}", sep="\n")
