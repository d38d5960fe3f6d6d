"""`glasswave train`: hands the command line to Hydra."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from glasswave.cli.hydra_support.job_names import naming_overrides
from glasswave.cli.hydra_support.overrides import plain_message, prepared
from glasswave.cli.hydra_support.parser import help_as_text
from glasswave.cli.hydra_support.search import search_defaults
from glasswave.cli.hydra_support.train_job import how_to_resume, train_job
from glasswave.cli.terminal.messages import complain
from glasswave.compat.commands import implied_overrides
from glasswave.config import CONF, choices
from glasswave.errors import GlasswaveError, listing
from glasswave.system.environment import temporary_variables

SWEEP_FLAGS = ("-m", "--multirun")
HELP = """usage: glasswave train [-m] [key=value ...]

Cross-validate a model, fit it on all the data, and print it. Without options it trains on simulated EEG.

{groups}

examples:
  glasswave check DIR                                            find the command for your files
  glasswave train data=bonn data.task=AB-CD-E model.max_lines=6
  glasswave train data=folder data.path=DIR data.window_s=4      DIR/<class>/<files>
  glasswave train data=manifest data.path=FILE.csv               path,label[,subject,start_s,end_s,sfreq]
  glasswave train -m model=gmdh,ofdt seed=0,1                    a sweep
  glasswave train hydra.run.dir=DIR                              where to write; the same command resumes there
  glasswave train model=gmdh --cfg job                           list every option"""


class SweepFolder(Callback):
    """Learns from Hydra where a sweep writes; launchers tell the parent process nothing else about its jobs."""

    path: Path | None = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepFolder.path = Path(config.hydra.sweep.dir)


def _hydra_arguments(words: list[str]) -> list[str]:
    """Return the words as Hydra needs them: flags first, each with its value, then all overrides together."""
    sweep = any(word in SWEEP_FLAGS for word in words)
    flags = list[str]()
    overrides = list[str]()
    for before, word in zip(["", *words], words, strict=False):
        is_flag_value = before.startswith("-") and before not in SWEEP_FLAGS and "=" not in before + word
        if word.startswith("-") or is_flag_value:
            flags.append(word)
        else:
            overrides.append(prepared(word, sweep))
    overrides = [*search_defaults(overrides), *overrides]
    overrides = [*implied_overrides(flags, overrides), *overrides]
    return [*flags, *overrides, *naming_overrides(overrides)]


@contextmanager
def _as_hydra_program(arguments: list[str]) -> Iterator[None]:
    """Set up `sys.argv` for `hydra.main`, and make it raise its errors instead of printing them and exiting."""
    argv = sys.argv
    sys.argv = ["glasswave train", *arguments]
    try:
        with temporary_variables({"HYDRA_FULL_ERROR": "1"}), help_as_text():
            yield
    finally:
        sys.argv = argv


def run(words: list[str]) -> int:
    """Run `glasswave train` on its command-line words, and return the exit status."""
    if "-h" in words or "--help" in words:
        groups = (
            f"  {group + '=':12}{', '.join(choices(group))}" for group in ("data", "features", "model", "experiment")
        )
        print(HELP.format(groups="\n".join(groups)))
        return 0
    SweepFolder.path = None
    with _as_hydra_program(_hydra_arguments(words)):
        try:
            hydra.main(str(CONF), "config", version_base="1.3")(train_job)()
        except (HydraException, OmegaConfBaseException) as error:
            raise GlasswaveError(plain_message(error, words)) from None
        except KeyboardInterrupt:
            if SweepFolder.path is None:
                raise
            raise KeyboardInterrupt(how_to_resume("hydra.sweep.dir", SweepFolder.path)) from None
    return 0 if SweepFolder.path is None else _close_sweep(SweepFolder.path)


def _close_sweep(folder: Path) -> int:
    """Say how to rank and view a finished sweep, name its failed jobs, and return the exit status."""
    print(f"To rank the runs: glasswave compare {shlex.quote(str(folder))}")
    print(f"To see their curves: tensorboard --logdir {shlex.quote(str(folder / 'tensorboard'))}")
    if failed := sorted(path.parent.name for path in folder.glob("*/error.txt")):
        complain(f"{len(failed)} of the jobs failed; see error.txt in {listing(folder / name for name in failed)}.")
    return 1 if failed else 0
