"""The benchmarks' datasets, loaded as `glasswave train` loads them."""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from glasswave import GlasswaveWarning
from glasswave.config import CONF

# A task's title, and its Bonn grouping or its window length in seconds.
TASKS: dict[str, tuple[str, str | int]] = {
    "bonn3": ("Bonn AB-CD-E", "AB-CD-E"),
    "bonn5": ("Bonn five classes", "A-B-C-D-E"),
    "msu": ("MSU", 4),
    "artifacts": ("Artifact or none", 1),
    "dreams": ("DREAMS", 20),
    "muse": ("Muse", 2),
    "motor": ("Motor imagery", 4),
}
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
    setting = TASKS[task][1]
    if isinstance(setting, str):
        return bonn_overrides(setting, bonn)
    return ["data=manifest", f"data.path='{converted / task / 'manifest.csv'}'", f"data.window_s={setting}"]


def config_of(overrides: list[str]) -> Any:
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return OmegaConf.to_container(compose("config", overrides))


def read_results(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()] if path.exists() else []


def print_markdown(rows: list[list[str]]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(row) + " |", flush=True)
