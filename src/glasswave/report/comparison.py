"""The runs of a sweep side by side: the table and the plot of `glasswave compare`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from glasswave.errors import GlasswaveError, warn
from glasswave.report.plots.figures import canvas, class_colour, styled
from glasswave.report.plots.panels import plain_log_ticks
from glasswave.report.text.audit import flagged_names
from glasswave.report.text.differences import DIFFERENCE_COLUMNS, OTHER_WINDOWS, difference_cells, read_all_predictions
from glasswave.report.text.given_card import is_optimistic
from glasswave.report.text.protocol import Metrics
from glasswave.runs.folder import INCIDENTAL, flattened
from glasswave.runs.format import read_json, reading_run

# The cells of one run, or of the mean over its seeds, by column.
Row = dict[str, Any]
_FIGURES = (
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
)
# The columns of compare.csv, which users' scripts read.
COLUMNS = ["rank", "run", "model", "features", "settings", *_FIGURES, "status", *DIFFERENCE_COLUMNS]
# The columns of compare_means.csv.
MEAN_COLUMNS = [*COLUMNS, "seeds", "sd", "lines", "audit_flags"]
_SEEDS = ("seed", "protocol.seed")
# The parts of the config that mean the same for every model and feature set.
_SHARED_SECTIONS = ("data", "protocol", "preprocess", "seed")


class _TestDesign(NamedTuple):
    """What must be equal for two runs' scores to be strictly comparable."""

    data_digest: Any
    protocol: str
    folds: int
    seed: int


@dataclass(frozen=True)
class Run:
    """A run's `row`, its `config` with dotted keys, and, if it has scores, the `design` that gave them.

    `flags` has the names that its audit flagged, or is None without an audit.
    """

    folder: Path
    row: Row
    config: dict[str, Any]
    design: _TestDesign | None = None
    flags: list[str] | None = None


def read_runs(sweep: Path) -> list[Run]:
    """Read every run in the folder `sweep`, and in its subfolders."""
    folders = sorted({path.parent for name in ("run.json", "error.txt") for path in sweep.rglob(name)})
    if not folders:
        raise GlasswaveError(f"There are no runs in {sweep}. Name the folder that `glasswave train -m` printed.")
    return [_read_run(folder, folder.relative_to(sweep).as_posix()) for folder in folders]


def by_seeds(runs: list[Run]) -> list[list[Run]]:
    """Return the runs in sets whose members have scores, and differ only in their seeds."""
    sets: list[list[Run]] = []
    for run in runs:
        # A repeat with the very same seeds is no further sample of the spread.
        matching = (members for members in sets if all(_differ_in_seeds_only(run, other) for other in members))
        if (members := next(matching, None)) is None:
            sets.append([run])
        else:
            members.append(run)
    return sets


def _differ_in_seeds_only(run: Run, other: Run) -> bool:
    if not (run.design and other.design) or run.row["status"] != other.row["status"]:
        return False
    # This protocol makes its copies part of the data, and draws them by the seed.
    if run.design.data_digest != other.design.data_digest and run.design.protocol != "shared_copies":
        return False
    keys = filter(_matters, run.config.keys() | other.config.keys())
    differing = {key for key in keys if run.config.get(key) != other.config.get(key)}
    return bool(differing) and differing <= set(_SEEDS)


def _matters(key: str) -> bool:
    """Return whether a config key can tell two runs' results apart."""
    return key not in INCIDENTAL or key == "data.path"


def warn_if_not_comparable(sets: list[list[Run]]) -> None:
    """Warn unless every set of runs was tested on the same data and the same folds."""
    if len({frozenset(run.design for run in members) for members in sets if members[0].design}) > 1:
        warn("These runs differ in their data or their folds, so their scores are not strictly comparable.")


def ranked_rows(sets: list[list[Run]]) -> list[Row]:
    """Return a row for each set of runs, ranked by its mean balanced accuracy per window.

    Rows with leaky or optimistic scores follow the others, and runs without a score come last.
    """
    runs = [run for members in sets for run in members]
    entries = [(_mean_row(members, runs), members) for members in sets]
    entries.sort(key=lambda entry: _rank_order(entry[0]))
    scored = [(row, members) for row, members in entries if members[0].design]
    for rank, (row, _) in enumerate(scored, 1):
        row["rank"] = rank
    if scored:
        _add_differences(scored)
    return [row for row, _ in entries]


def _rank_order(row: Row) -> tuple[bool, bool, float]:
    """Return the key that sorts the best row first."""
    score = row["balanced_accuracy"]
    return score is None, row["status"] != "ok", -(score or 0)


def _mean_row(members: list[Run], runs: list[Run]) -> Row:
    """Return the row of a set of runs. Its settings are those that tell it from the rest of all `runs`."""
    first = members[0]
    row = first.row | {"audit_flags": _flags_cell(members)}
    averaged_seeds = [key for key in _SEEDS if any(run.config.get(key) != first.config.get(key) for run in members)]
    row["settings"] = row["settings"] or _distinguishing_settings(first, runs, averaged_seeds)
    if first.design:
        row["seeds"] = len(members)
    if len(members) > 1:
        row["run"] = ", ".join(sorted((run.row["run"] for run in members), key=lambda name: (len(name), name)))
        row["sd"] = stdev(run.row["balanced_accuracy"] for run in members)
        for column in (*_FIGURES, "lines"):
            values = [run.row[column] for run in members if run.row[column] is not None]
            row[column] = fmean(values) if values else None
    return row


def _flags_cell(members: list[Run]) -> str | None:
    """Return what the runs' audits flagged, such as "mains, eyes (1 of 3)". It is None if none was audited."""
    audits = [run.flags for run in members if run.flags is not None]
    if not audits:
        return None
    counts = Counter(name for flags in audits for name in flags)
    names = [name if count == len(audits) else f"{name} ({count} of {len(audits)})" for name, count in counts.items()]
    return ", ".join(names) or "none"


def _read_run(folder: Path, name: str) -> Run:
    """Read one run. If it failed, is unfinished or cannot be read, the cell "status" says so."""
    row: Row = dict.fromkeys(MEAN_COLUMNS) | {"run": name, "status": "unfinished"}
    has_metrics = (folder / "metrics.json").is_file()
    if (folder / "error.txt").is_file() and not has_metrics:
        return Run(folder, row | _failure_cells(folder / "error.txt"), {})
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
            return Run(folder, row, config)
        metrics = read_json(folder / "metrics.json")
        with reading_run(folder / "metrics.json"):
            score_cells = _score_cells(metrics)
            flags = flagged_names(metrics) if metrics.get("audit") else None
            if flags is not None:
                # A check that was blinded, as by resampling, must not look like one that passed.
                blinded = [name for name, entry in metrics.get("audit_not_run", {}).items() if entry.get("features")]
                flags += [f"{name} not checked" for name in blinded]
            protocol = metrics["protocol"]
            design = _TestDesign(record["data_digest"], protocol["name"], protocol["folds"], protocol["seed"])
        return Run(folder, row | score_cells, config, design, flags)
    except GlasswaveError as error:
        return Run(folder, row | {"status": f"unreadable: {error}"}, {})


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
        "status": _status(metrics),
    }


def _status(metrics: Metrics) -> str:
    """Return "ok", or why a finished run's scores are too high."""
    if metrics["protocol"]["leaky"]:
        return f"leaky: {metrics['protocol']['name']}"
    return "optimistic" if is_optimistic(metrics) else "ok"


def _distinguishing_settings(run: Run, runs: list[Run], left_out: list[str]) -> str:
    """Return the settings in which `run` differs from other runs, as "key=value key=value", but for those `left_out`.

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
        if key in left_out or not _matters(key):
            continue
        section = key.partition(".")[0]
        peers = runs if section in _SHARED_SECTIONS else same_model
        if any(other.config.get(key, value) != value for other in peers):
            differing.append(f"{key.removesuffix('.name')}={value}")
    return " ".join(differing)


def _same_data(run: Run, other: Run) -> bool:
    """Return whether two scored runs read the same data: their digests agree, or else all their `data` settings do.

    Filters change the digest, but not which windows there are. Names and times alone would not do, as those of
    different datasets may match by chance.
    """
    assert run.design and other.design
    if run.design.data_digest == other.design.data_digest:
        return True
    shared_keys = [key for key in run.config if key.startswith("data.") and key in other.config]
    return all(run.config[key] == other.config[key] for key in shared_keys)


def _add_differences(scored: list[tuple[Row, list[Run]]]) -> None:
    """Fill in each row's paired difference from the best row, which is the first of `scored`."""
    (best_row, best_runs), *others = scored
    best_row["pairing"] = "best"
    if not others:
        return
    best_predictions = read_all_predictions([run.folder for run in best_runs])
    for row, members in others:
        if _same_data(members[0], best_runs[0]):
            predictions = read_all_predictions([run.folder for run in members])
            row.update(difference_cells(predictions, best_predictions))
        else:
            row["pairing"] = OTHER_WINDOWS


def _marker(row: Row) -> str:
    """Return a cross for a leaky or optimistic run, a circle for a model with rules, and a square for one without."""
    if row["status"] != "ok":
        return "x"
    return "o" if row["rules"] else "s"


@styled()
def size_figure(rows: list[Row]) -> Figure:
    """Draw each scored row's balanced accuracy against its number of parameters, with a colour for each model."""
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
    axes.set_xlabel("parameters (circle: readable; square: no rules; cross: leaky or optimistic)")
    low, high = axes.get_xlim()
    plain_log_ticks(axes, label_minor_ticks=high < 10 * low)
    figure.legend(loc="outside right upper", frameon=False)
    return figure
