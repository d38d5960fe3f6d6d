"""The runs of a sweep, side by side."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from glasswave.errors import GlasswaveError, warn
from glasswave.report.plots.figures import canvas, class_colour, styled
from glasswave.report.text.differences import DIFFERENCE_COLUMNS, OTHER_WINDOWS, difference_cells, read_answers
from glasswave.runs.folder import INCIDENTAL, flattened
from glasswave.runs.format import read_json, reading_run

Row = dict[str, Any]
COLUMNS = [
    *("rank", "run", "model", "features", "settings", "balanced_accuracy", "low", "high", "accuracy"),
    *("recording_balanced_accuracy", "validation", "rules", "conditions", "parameters", "seconds", "status"),
    *DIFFERENCE_COLUMNS,
]


@dataclass(frozen=True)
class _Run:
    row: Row
    config: dict[str, Any]
    test: tuple[Any, ...] = ()


def _scores(metrics: dict[str, Any]) -> Row:
    window = metrics["window"]
    low, high = window["balanced_accuracy_interval"]
    return {
        "balanced_accuracy": window["balanced_accuracy"],
        "low": low,
        "high": high,
        "accuracy": window["accuracy"],
        "recording_balanced_accuracy": metrics.get("recording", {}).get("balanced_accuracy"),
        "validation": metrics["validation"]["balanced_accuracy"],
        **metrics["size"],
        "status": f"leaky: {metrics['protocol']['name']}" if metrics["protocol"]["leaky"] else "ok",
    }


def _read(folder: Path, name: str) -> _Run:
    row: Row = dict.fromkeys(COLUMNS) | {"run": name, "status": "unfinished"}
    if (folder / "error.txt").is_file() and not (folder / "metrics.json").is_file():
        message, settings, *_ = [*(folder / "error.txt").read_text("utf-8", "replace").splitlines(), "", ""]
        given = dict(word.partition("=")[::2] for word in settings.split())
        return _Run(row | {"model": given.get("model"), "settings": settings, "status": f"failed: {message}"}, {})
    try:
        record = read_json(folder / "run.json")
        with reading_run(folder / "run.json"):
            config = flattened(record["config"])
            row |= {
                "model": config["model.name"],
                "features": config["features.name"],
                "seconds": record.get("seconds"),
            }
        if not (folder / "metrics.json").is_file():
            return _Run(row, config)
        metrics = read_json(folder / "metrics.json")
        with reading_run(folder / "metrics.json"):
            folds = (metrics["protocol"][key] for key in ("name", "folds", "seed"))
            return _Run(row | _scores(metrics), config, (record["data_digest"], *folds))
    except GlasswaveError as error:
        return _Run(row | {"status": f"unreadable: {error}"}, {})


def _settings(run: _Run, runs: list[_Run]) -> str:
    """What sets a run apart from those with its model and features, or in data, protocol and seed from any."""
    alike = [other for other in runs if all(other.row[key] == run.row[key] for key in ("model", "features"))]
    differing = []
    for key, value in run.config.items():
        peers = runs if key.partition(".")[0] in ("data", "protocol", "preprocess", "seed") else alike
        if (key == "data.path" or key not in INCIDENTAL) and any(
            other.config.get(key, value) != value for other in peers
        ):
            differing.append(f"{key.removesuffix('.name')}={value}")
    return " ".join(differing)


def _same_data(run: _Run, other: _Run) -> bool:
    """Filters change the digest but not which windows there are, whereas names and times alone may match by chance."""
    shared = [key for key in run.config if key.startswith("data.") and key in other.config]
    return run.test[0] == other.test[0] or all(run.config[key] == other.config[key] for key in shared)


def _add_differences(rows: list[Row], runs: dict[str, _Run], sweep: Path) -> None:
    """`rows` are those with a score, the best first."""
    best, *others = rows
    best["pairing"], answers = "best", read_answers(sweep / best["run"]) if others else None
    for row in others:
        if _same_data(runs[row["run"]], runs[best["run"]]):
            row |= difference_cells(read_answers(sweep / row["run"]), answers)
        else:
            row["pairing"] = OTHER_WINDOWS


def ranked_runs(sweep: Path) -> list[Row]:
    """By balanced accuracy per window. Leaky runs follow the honest ones, and those without a score come last."""
    folders = sorted({path.parent for name in ("run.json", "error.txt") for path in sweep.rglob(name)})
    if not folders:
        raise GlasswaveError(f"There are no runs in {sweep}. Name the folder that `glasswave train -m` printed.")
    runs = [_read(folder, folder.relative_to(sweep).as_posix()) for folder in folders]
    if len({run.test for run in runs if run.test}) > 1:
        warn("These runs differ in their data or their folds, so their scores are not strictly comparable.")
    rows: list[Row] = [run.row | {"settings": run.row["settings"] or _settings(run, runs)} for run in runs]
    rows.sort(
        key=lambda row: (row["balanced_accuracy"] is None, row["status"] != "ok", -(row["balanced_accuracy"] or 0))
    )
    if scored := [row for row in rows if row["balanced_accuracy"] is not None]:
        _add_differences(scored, {run.row["run"]: run for run in runs}, sweep)
    return [row | {"rank": None if row["balanced_accuracy"] is None else rank} for rank, row in enumerate(rows, 1)]


@styled()
def size_figure(rows: list[Row]) -> Figure:
    figure, axes = canvas(8, 4.8)
    scored = [row for row in rows if row["rank"]]
    for number, model in enumerate(sorted({row["model"] for row in scored})):
        for place, row in enumerate(row for row in scored if row["model"] == model):
            size, (score, low, high) = (
                row["parameters"],
                (100 * row[key] for key in ("balanced_accuracy", "low", "high")),
            )
            marker = "x" if row["status"] != "ok" else "o" if row["rules"] else "s"
            axes.vlines(size, low, high, color=class_colour(number), alpha=0.5)
            axes.plot(size, score, marker, color=class_colour(number), label=None if place else model)
            axes.annotate(row["run"], (size, score), (5, 2), textcoords="offset points", fontsize=7)
    axes.set(xscale="log", ylabel="balanced accuracy per window (%), with 95% interval")
    axes.set_xlabel("parameters (circle: readable; square: no rules; cross: leaky protocol)")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    narrow = axes.get_xlim()[1] < 10 * axes.get_xlim()[0]
    axes.xaxis.set_minor_formatter(StrMethodFormatter("{x:g}") if narrow else NullFormatter())
    figure.legend(loc="outside right upper", frameon=False)
    return figure
