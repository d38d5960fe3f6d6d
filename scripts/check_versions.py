"""Tests both ends of the versions that pyproject.toml allows, each in a fresh environment. Run it before a release.

    python scripts/check_versions.py [--bonn DIR] [--python PATH]... [--only NAME]...

It needs uv on the PATH, and downloads several gigabytes. uv finds or fetches each Python that --python does not name.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
OLDEST_PYTHON, NEWEST_PYTHON = "3.11", "3.14"
EXTRAS = "dask,joblib,onnx,optuna,slurm"
QUICK = ["data.subjects=4", "data.windows=4", "data.window_s=2", "protocol.folds=2", "trainer.max_epochs=2"]
SHOWN_VERSIONS = ("torch", "pytorch-lightning", "hydra-core", "numpy", "mne", "onnxscript")
TORCH_ALONE = """
import json, sys
sys.modules.update(glasswave=None, torchaudio=None, scipy=None)
import torch
extra = {"metadata.json": ""}
model = torch.jit.load("run/model.pt", _extra_files=extra)
metadata = json.loads(extra["metadata.json"])
probabilities = model(20 * torch.randn(3, len(metadata["channels"]), metadata["window_samples"]))
torch.testing.assert_close(probabilities.sum(1), torch.ones(3))
"""


class Environment(NamedTuple):
    python: str
    uv_options: list[str]


ENVIRONMENTS = {
    "lowest": Environment(OLDEST_PYTHON, ["--resolution", "lowest-direct"]),
    "newest-on-oldest-python": Environment(OLDEST_PYTHON, []),
    "newest-on-newest-python": Environment(NEWEST_PYTHON, []),
    "pinned-on-newest-python": Environment(NEWEST_PYTHON, ["--constraint", str(ROOT / "constraints.txt")]),
}


def output_of(folder: Path, *command: object) -> str:
    """Run a command in `folder` with a cache of its own, and return what it printed."""
    variables = os.environ | {"GLASSWAVE_CACHE": str(folder / "cache")}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, env=variables, check=True, capture_output=True, text=True)
    if "nanobind: leaked" in done.stderr:
        raise RuntimeError("a library reported leaks on exit; see src/glasswave/cli/loading.py")
    return done.stdout


def install(folder: Path, python: str, uv_options: list[str]) -> Path:
    """Install Glasswave as a user would into a new environment, and return that environment's Python."""
    output_of(folder, "uv", "venv", "--python", python, "venv")
    installed = folder / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    package = f"{ROOT}[{EXTRAS}]"
    output_of(
        folder, "uv", "pip", "install", "--python", installed, "--refresh-package=glasswave", *uv_options, package
    )
    frozen = output_of(folder, "uv", "pip", "freeze", "--python", installed).splitlines()
    print("  " + ", ".join(line for line in frozen if line.partition("==")[0] in SHOWN_VERSIONS), flush=True)
    return installed


def end_to_end(folder: Path, python: Path, bonn: Path | None) -> None:
    """Train, sweep, predict and export. Each export compares itself with the model before it is kept."""

    def glasswave(*words: object) -> str:
        return output_of(folder, python, "-m", "glasswave", *words)

    data = ["data=bonn", f"data.path={bonn}"] if bonn else QUICK
    if "start with" not in glasswave("train", *data, "hydra.run.dir=run"):
        raise RuntimeError("train printed no card")
    output_of(folder, python, "-c", TORCH_ALONE)

    output_of(folder, python, ROOT / "scripts" / "simulate_recordings.py", "demo")
    study = ["data=folder", "data.path=demo/study", "protocol.folds=2", "trainer.max_epochs=2"]
    filtered = ["preprocess.resample=100", "preprocess.bandpass=[1,40]"]
    glasswave(
        "train", "-m", *study, *filtered, "model=scorecard,gmdh", "hydra/launcher=joblib", "hydra.sweep.dir=sweep"
    )
    glasswave("compare", "sweep")
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=1", "hydra.sweeper.storage=sqlite:///search.db"]
    glasswave("train", "-m", *QUICK, *search, "model.max_lines=range(2,4)", "hydra.sweep.dir=search")
    glasswave("predict", "sweep/0", "demo/new.edf", "--out", "labels.csv")
    glasswave("explain", "sweep/0", "demo/new.edf")
    glasswave("export", "sweep/0", "--format", "onnx", "--out", "model.onnx")
    glasswave("export", "sweep/0", "--format", "pt2", "--out", "model.pt2")
    for kind in ("torchscript", "pt2"):
        glasswave("export", "sweep/1", "--format", kind, "--continuous", "--out", f"continuous.{kind}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bonn", type=Path, metavar="DIR", help="train on the Bonn zips here, not on simulated EEG")
    parser.add_argument("--python", action="append", default=[], metavar="PATH", help="a Python that uv cannot find")
    parser.add_argument("--only", action="append", choices=ENVIRONMENTS, help="test only this environment")
    arguments = parser.parse_args()
    if not shutil.which("uv"):
        parser.error("uv is not on the PATH. Install it with: pip install uv")
    print_version = "import sys; print(*sys.version_info[:2], sep='.')"
    pythons = {output_of(Path.cwd(), path, "-c", print_version).strip(): path for path in arguments.python}

    failed = []
    for name in arguments.only or ENVIRONMENTS:
        version, uv_options = ENVIRONMENTS[name]
        print(f"{name}, Python {version}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                python = install(Path(scratch), pythons.get(version, version), uv_options)
                end_to_end(Path(scratch), python, arguments.bonn and arguments.bonn.resolve())
                print("  ok", flush=True)
            except (subprocess.CalledProcessError, RuntimeError) as error:
                print(f"  failed: {error}", getattr(error, "stderr", "")[-3000:], sep="\n", flush=True)
                failed.append(name)
    if failed:
        print(f"Failed: {', '.join(failed)}.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
