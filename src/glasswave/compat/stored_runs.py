"""Fills in what the files of an earlier release's run lack."""

import csv
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from glasswave.compat.cues import former_cues
from glasswave.compat.options import former_options, upgraded_features
from glasswave.config import Section, choices


def upgraded_preprocessing(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return stored preprocessing options. Without the key `steep`, the model was trained with the gentle resampler."""
    return {"steep": False, **stored}


def upgraded_model_json(folder: Path, stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the content of a run's `model.json` with every key that today's has.

    A run that stores no `cues` stays continuous. If it seems to be of trials, it gets `likely_cues`.
    """
    upgraded = dict(stored)
    upgraded["preprocessing"] = upgraded_preprocessing(stored["preprocessing"])
    upgraded["features"] = upgraded_features(stored["features"])
    if "course" not in stored and _labels_change(folder):
        upgraded["course"] = {}
    if "cues" not in stored:
        data = _read_leniently(folder / "run.json").get("config", {}).get("data", {})
        cues = former_cues(folder, data, stored["classes"], stored["window_samples"] / stored["sfreq"])
        upgraded["likely_cues"] = asdict(cues) if cues else None
    return upgraded


def features_as_begun(folder: Path, section: Section) -> Section:
    """Return the `features` section with which to go on with any run in `folder`, whose folds must measure alike."""
    is_begun = (folder / "checkpoints").is_dir() or (folder / "metrics.json").is_file()
    stored = _read_leniently(folder / "run.json").get("config", {}).get("features", {})
    if not is_begun or stored.get("name") not in choices("features"):
        return section
    return section | {key: value for key, value in former_options(stored).items() if key in section}


def _labels_change(folder: Path) -> bool:
    """Return whether the run's labels changed within recordings. If not, it has scores by recording."""
    metrics = _read_leniently(folder / "metrics.json")
    return bool(metrics) and "recording" not in metrics


def _read_leniently(path: Path) -> dict[str, Any]:
    """Return a JSON file's content, or nothing. Predicting does not need this file, so a run without it still opens."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def training_groups(predictions: Path) -> list[str]:
    """Return the groups of a run without `seen.npz`, as its `predictions.csv` has them: safe for a spreadsheet."""
    with predictions.open(encoding="utf-8-sig", newline="") as table:
        return sorted({row["group"] for row in csv.DictReader(table)})
