"""The runs of a sweep side by side: the table and the plot of `glasswave compare`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from glasswave.errors import GlasswaveError, warn
from glasswave.report.plots.figures import canvas, class_colour, styled
from glasswave.report.plots.panels import plain_log_ticks
from glasswave.report.text.differences import DIFFERENCE_COLUMNS, OTHER_WINDOWS, difference_cells, read_predictions
from glasswave.report.text.protocol import Metrics
from glasswave.runs.folder import INCIDENTAL, flattened
from glasswave.runs.format import read_json, reading_run

# One run's cells in the table, by column.
Row = dict[str, Any]
COLUMNS = [
    "rank",
    "run",
    "model",
    "features",
    "settings",
    "balanced_accuracy",
    "low",
    "high",
    "accuracy",
    "recording_balanced_accuracy",
    "validation",
    "rules",
    "conditions",
    "parameters",
    "seconds",
    "status",
    *DIFFERENCE_COLUMNS,
]
# The parts of the config that mean the same for every model and feature set.
_SHARED_SECTIONS = ("data", "protocol", "preprocess", "seed")


class _TestDesign(NamedTuple):
    """What must be equal for two runs' scores to be strictly comparable."""

    data_digest: Any
    protocol: str
    folds: int
    seed: int


@dataclass(frozen=True)
class _Run:
    """A run's `row`, its `config` with dotted keys, and, if it has scores, the `design` that gave them."""

    row: Row
    config: dict[str, Any]
    design: _TestDesign | None = None


def ranked_runs(sweep: Path) -> list[Row]:
    """Return a row for each run in the folder `sweep`, ranked by balanced accuracy per window.

    Runs with a leaky protocol follow the others, and runs without a score come last.
    """
    folders = sorted({path.parent for name in ("run.json", "error.txt") for path in sweep.rglob(name)})
    if not folders:
        raise GlasswaveError(f"There are no runs in {sweep}. Name the folder that `glasswave train -m` printed.")
    runs = [_read_run(folder, folder.relative_to(sweep).as_posix()) for folder in folders]
    if len({run.design for run in runs if run.design}) > 1:
        warn("These runs differ in their data or their folds, so their scores are not strictly comparable.")
    for run in runs:
        if not run.row["settings"]:
            run.row["settings"] = _distinguishing_settings(run, runs)

    runs.sort(key=_rank_order)
    scored = [run for run in runs if run.row["balanced_accuracy"] is not None]
    for rank, run in enumerate(scored, 1):
        run.row["rank"] = rank
    if scored:
        _add_differences(scored, sweep)
    return [run.row for run in runs]


def _rank_order(run: _Run) -> tuple[bool, bool, float]:
    """Return the key that sorts the best run first."""
    score = run.row["balanced_accuracy"]
    return score is None, run.row["status"] != "ok", -(score or 0)


def _read_run(folder: Path, name: str) -> _Run:
    """Read one run. If it failed, is unfinished or cannot be read, the cell "status" says so."""
    row: Row = dict.fromkeys(COLUMNS) | {"run": name, "status": "unfinished"}
    has_metrics = (folder / "metrics.json").is_file()
    if (folder / "error.txt").is_file() and not has_metrics:
        return _Run(row | _failure_cells(folder / "error.txt"), {})
    try:
        record = read_json(folder / "run.json")
        with reading_run(folder / "run.json"):
            config = flattened(record["config"])
            row |= {
                "model": config["model.name"],
                "features": config["features.name"],
                "seconds": record.get("seconds"),
            }
        if not has_metrics:
            return _Run(row, config)
        metrics = read_json(folder / "metrics.json")
        with reading_run(folder / "metrics.json"):
            score_cells = _score_cells(metrics)
            protocol = metrics["protocol"]
            design = _TestDesign(record["data_digest"], protocol["name"], protocol["folds"], protocol["seed"])
        return _Run(row | score_cells, config, design)
    except GlasswaveError as error:
        return _Run(row | {"status": f"unreadable: {error}"}, {})


def _failure_cells(error_file: Path) -> Row:
    """Return the cells of a failed run. Its `error.txt` has the message on one line, and the settings on the next."""
    lines = error_file.read_text(encoding="utf-8", errors="replace").splitlines()
    message = lines[0] if lines else ""
    settings = lines[1] if len(lines) > 1 else ""
    model = None
    for setting in settings.split():
        key, _, value = setting.partition("=")
        if key == "model":
            model = value
    return {"model": model, "settings": settings, "status": f"failed: {message}"}


def _score_cells(metrics: Metrics) -> Row:
    """Return the cells of a finished run: its scores, its size and its status."""
    per_window = metrics["window"]
    low, high = per_window["balanced_accuracy_interval"]
    return {
        "balanced_accuracy": per_window["balanced_accuracy"],
        "low": low,
        "high": high,
        "accuracy": per_window["accuracy"],
        "recording_balanced_accuracy": metrics.get("recording", {}).get("balanced_accuracy"),
        "validation": metrics["validation"]["balanced_accuracy"],
        **metrics["size"],
        "status": f"leaky: {metrics['protocol']['name']}" if metrics["protocol"]["leaky"] else "ok",
    }


def _distinguishing_settings(run: _Run, runs: list[_Run]) -> str:
    """Return the settings in which `run` differs from other runs, as "key=value key=value".

    Data, protocol, preprocessing and seed are compared with all runs. Other settings are compared only with the runs
    that have the same model and features.
    """
    same_model = [
        other
        for other in runs
        if other.row["model"] == run.row["model"] and other.row["features"] == run.row["features"]
    ]
    differing = []
    for key, value in run.config.items():
        if key in INCIDENTAL and key != "data.path":
            continue
        section = key.partition(".")[0]
        peers = runs if section in _SHARED_SECTIONS else same_model
        if any(other.config.get(key, value) != value for other in peers):
            differing.append(f"{key.removesuffix('.name')}={value}")
    return " ".join(differing)


def _same_data(run: _Run, other: _Run) -> bool:
    """Return whether two scored runs read the same data: their digests agree, or else all their `data` settings do.

    Filters change the digest, but not which windows there are. Names and times alone would not do, as those of
    different datasets may match by chance.
    """
    assert run.design and other.design
    if run.design.data_digest == other.design.data_digest:
        return True
    shared_keys = [key for key in run.config if key.startswith("data.") and key in other.config]
    return all(run.config[key] == other.config[key] for key in shared_keys)


def _add_differences(scored: list[_Run], sweep: Path) -> None:
    """Fill in each row's paired difference from the best run, which is the first of `scored`."""
    best, *others = scored
    best.row["pairing"] = "best"
    if not others:
        return
    best_predictions = read_predictions(sweep / best.row["run"])
    for run in others:
        if _same_data(run, best):
            predictions = read_predictions(sweep / run.row["run"])
            run.row.update(difference_cells(predictions, best_predictions))
        else:
            run.row["pairing"] = OTHER_WINDOWS


def _marker(row: Row) -> str:
    """Return a cross for a leaky run, a circle for a model with rules, and a square for one without."""
    if row["status"] != "ok":
        return "x"
    return "o" if row["rules"] else "s"


@styled()
def size_figure(rows: list[Row]) -> Figure:
    """Draw each scored run's balanced accuracy against its number of parameters, with a colour for each model."""
    figure, axes = canvas(8, 4.8)
    scored = [row for row in rows if row["rank"]]
    models = sorted({row["model"] for row in scored})
    for model_index, model in enumerate(models):
        colour = class_colour(model_index)
        model_rows = [row for row in scored if row["model"] == model]
        for row in model_rows:
            size = row["parameters"]
            score = 100 * row["balanced_accuracy"]
            legend_entry = model if row is model_rows[0] else None
            axes.vlines(size, 100 * row["low"], 100 * row["high"], color=colour, alpha=0.5)
            axes.plot(size, score, _marker(row), color=colour, label=legend_entry)
            axes.annotate(row["run"], (size, score), (5, 2), textcoords="offset points", fontsize=7)
    axes.set(xscale="log", ylabel="balanced accuracy per window (%), with 95% interval")
    axes.set_xlabel("parameters (circle: readable; square: no rules; cross: leaky protocol)")
    low, high = axes.get_xlim()
    plain_log_ticks(axes, label_minor_ticks=high < 10 * low)
    figure.legend(loc="outside right upper", frameon=False)
    return figure
