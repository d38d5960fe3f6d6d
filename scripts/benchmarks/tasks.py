"""The benchmarks' datasets, loaded as `glasswave train` loads them."""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from glasswave import GlasswaveWarning
from glasswave.config import CONF
from glasswave.data.loading import load_windows
from glasswave.data.sites import with_sites
from glasswave.data.windows import WindowSet


class Task(NamedTuple):
    """A benchmark task. Its `keys` say how to cut the windows; `context` has those of the context step."""

    title: str
    keys: tuple[str, ...]
    context: tuple[str, ...] = ()


# But for Bonn, a task is named after its folder in the output of scripts/convert_datasets.py.
TASKS = {
    "bonn3": Task("Bonn AB-CD-E", ("data.task=AB-CD-E",)),
    "bonn5": Task("Bonn five classes", ("data.task=A-B-C-D-E",)),
    "msu": Task("MSU", ("data.window_s=4",)),
    "artifacts": Task("Artifact or none", ("data.window_s=1",)),
    "dreams": Task("DREAMS", ("data.window_s=20",)),
    "muse": Task("Muse", ("data.window_s=2",)),
    "motor": Task("Motor imagery", ("data.window_s=4",)),
    "seizure-onsets": Task("Seizure onsets", ("data.window_s=5", "data.background=background")),
    "anaesthesia": Task("Anaesthesia", ("data.window_s=10",), ("context.mean_s=[60,180]",)),
    "dementia": Task("Dementia", ("data.window_s=15",)),
    "ssvep": Task("SSVEP", ("data.tmin=2", "data.window_s=3")),
    "p300": Task("P300", ("data.tmin=-0.1", "data.window_s=0.8")),
    "motor-rhythms": Task("Motor rhythms", ("data.window_s=4",), ("context.baseline=recording",)),
}
FIRST_SEVEN = list(TASKS)[:7]
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905
READABLE = ["scorecard", "rule_net", "rule_neuron", "rough_rules", "gmdh", "sradial", "ofdt"]


def parser_for(description: str | None) -> argparse.ArgumentParser:
    warnings.simplefilter("ignore", GlasswaveWarning)
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--device", choices=["cpu", "cuda"], default="cpu")
    parser.add_argument("--bonn", type=Path, help="the folder with the Bonn zips (default: download them)")
    return parser


def bonn_overrides(grouping: str, folder: Path | None) -> list[str]:
    return ["data=bonn", f"data.task={grouping}", *([f"data.path='{folder.resolve()}'"] if folder else [])]


def data_overrides(task: str, bonn: Path | None, converted: Path) -> list[str]:
    keys = TASKS[task].keys
    if task.startswith("bonn"):
        return bonn_overrides(keys[0].removeprefix("data.task="), bonn)
    return ["data=manifest", f"data.path='{converted / task / 'manifest.csv'}'", *keys]


def config_of(overrides: list[str]) -> Any:
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return OmegaConf.to_container(compose("config", overrides))


def windows_of(config: dict[str, Any]) -> WindowSet:
    """Return the windows that `glasswave train` would cut."""
    return with_sites(load_windows(config))


def read_results(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()] if path.exists() else []


def print_markdown(rows: list[list[str]]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(row) + " |", flush=True)
