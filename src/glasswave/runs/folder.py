"""Claiming a run's folder: a new run, the same one resumed, or a refusal."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from glasswave.compat.options import had_former_default, has_former_value
from glasswave.config import CONF, choices, packaged, read_yaml
from glasswave.errors import GlasswaveError, listing
from glasswave.runs.format import FORMAT_VERSION, read_json
from glasswave.system.atomic import PARTIAL_PREFIX, write_json

# metrics.json is written last, and so marks a finished run.
RESULTS = (
    "metrics.json",
    "predictions.csv",
    "model.json",
    "model.ckpt",
    "model.pt",
    "rules.json",
    "rules.txt",
    "report.html",
    "seen.npz",
    "checkpoints",
)
# Settings that do not change a result.
INCIDENTAL = (
    "overwrite",
    "cache",
    "cache_limit_gb",
    "parallel.jobs",
    "parallel.backend",
    "parallel.address",
    "trainer.checkpoint_every_s",
    "trainer.devices",
    "data.path",
    "data.url",
    "model.card",  # Its content counts, as model.card_digest.
)


class FolderTaken(GlasswaveError):
    """The folder belongs to another run, so nothing may be written there, not even this error."""


def flattened(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return a nested config with dotted keys, such as `model.max_lines`."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if key != "_target_":
            flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _defaults(config: dict[str, Any]) -> dict[str, Any]:
    """Return today's defaults for the data source, features and model of `config`."""
    defaults = read_yaml(CONF / "config.yaml") | {"trainer": packaged("trainer", "default")}
    for name in choices("data"):
        if (source := packaged("data", name)).get("_target_") == config["data"]["_target_"]:
            defaults["data"] = source
    defaults["features"] = packaged("features", config["features"]["name"])
    for group, section in packaged("model", config["model"]["name"]).items():
        if isinstance(section, dict):
            defaults[group] = defaults.get(group, {}) | section
    return defaults


def _added(earlier: dict[str, Any], config: dict[str, Any]) -> list[str]:
    """Return the keys of `config` that the stored config lacks, except options that are still at their default."""
    before = flattened(earlier)
    defaults = flattened(_defaults(config))

    def new_and_untouched(key: str, value: Any) -> bool:
        section, option, *_ = [*key.split("."), ""]
        is_default = key in defaults and defaults[key] == value
        return option not in earlier.get(section, {}) and (is_default or has_former_value(key, value))

    return [key for key, value in flattened(config).items() if key not in before and not new_and_untouched(key, value)]


def _differences(folder: Path, config: dict[str, Any], data_digest: str) -> list[str]:
    """Return, in words, how the run in `folder` differs from the one that is asked for."""
    if not (folder / "run.json").is_file():
        return ["it has no run.json"]
    earlier = read_json(folder / "run.json")
    before = flattened(earlier.get("config", {}))
    now = flattened(config)
    changed = [key for key in before if before[key] != now.get(key) and key not in INCIDENTAL]
    if changed:
        # The same command gives another config where a default has changed.
        defaults = flattened(_defaults(config))
        changed = [
            key for key in changed if not (had_former_default(key, before) and now.get(key) == defaults.get(key))
        ]
    differences = [f"{key} was {before[key]}" for key in changed if key != "model.card_digest"]
    differences += ["the card has changed"] if "model.card_digest" in changed else []
    differences += [f"{key} was not set" for key in _added(earlier.get("config", {}), config) if key not in INCIDENTAL]
    return differences or ([] if earlier.get("data_digest") == data_digest else ["the data has changed"])


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def claimed(folder: Path, config: dict[str, Any], data_digest: str, overwrite: bool) -> Iterator[dict[str, Any]]:
    """Hold the folder for this run, and yield its record, `run.json`."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise FolderTaken(f"Another training is writing to {folder}. Choose another hydra.run.dir.") from None
    with lock:
        resuming = not overwrite and any((folder / name).exists() for name in RESULTS)
        if resuming and (differences := _differences(folder, config, data_digest)):
            raise FolderTaken(
                f"{folder} holds an earlier run that differs ({listing(differences, 3)}). Choose another "
                "hydra.run.dir, or add overwrite=true to replace it."
            )
        if not resuming:
            ours = (*RESULTS, "tensorboard", "model.pt2") if (folder / "run.json").is_file() else RESULTS
            for name in ours:
                _remove(folder / name)
            record = {"format_version": FORMAT_VERSION, "config": config, "data_digest": data_digest}
            write_json(folder / "run.json", record)
        for path in [folder / "error.txt", *folder.glob(f"{PARTIAL_PREFIX}*")]:
            _remove(path)
        yield read_json(folder / "run.json")


def check_output(path: Path, run: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that would replace a folder, an input or a part of the run."""
    if path.is_dir():
        raise GlasswaveError(f"{path} is a folder. Name a file to write.")
    protected = chain(inputs, (run / name for name in (*RESULTS, "run.json")))
    if path.exists() and any(other.exists() and path.samefile(other) for other in protected):
        raise GlasswaveError(f"{path} is one of the inputs or a part of the run. Write to another file.")
