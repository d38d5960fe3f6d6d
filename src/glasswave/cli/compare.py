"""`glasswave compare`."""

from argparse import Namespace
from pathlib import Path

from glasswave.cli.terminal.display import print_table
from glasswave.cli.terminal.messages import complain
from glasswave.errors import listing
from glasswave.report.comparison import (
    COLUMNS,
    MEAN_COLUMNS,
    Row,
    by_seeds,
    ranked_rows,
    read_runs,
    size_figure,
    warn_if_not_comparable,
)
from glasswave.report.plots.figures import save
from glasswave.report.text.differences import OTHER_WINDOWS
from glasswave.report.text.numbers import percent, with_interval
from glasswave.runs.spreadsheet import sheet_at
from glasswave.workflows.outputs import write_each

HEADER = [
    "rank",
    "run",
    "model",
    "settings",
    "seeds",
    "balanced accuracy",
    "SD",
    "difference from best",
    "validation",
    "size",
    "parameters",
    "seconds",
    "audit flags",
    "status",
]


def _difference(row: Row) -> str:
    """Return the cell that gives a run's difference from the best one, in points."""
    if row["difference"] is None:
        return str(row["pairing"])
    if row["difference_low"] is None:
        return f"{100 * row['difference']:+.1f} ({row['pairing']})"
    return f"{100 * row['difference']:+.1f} ({100 * row['difference_low']:+.1f} to {100 * row['difference_high']:+.1f})"


def _count(value: float) -> str:
    """Return a count, or a mean of counts to one decimal."""
    return f"{value:.1f}".removesuffix(".0")


def _size(row: Row) -> str:
    """Return the cell that counts a card's lines, or another model's rules."""
    if row["lines"] is None and not row["rules"]:
        return "–"
    count, noun = (row["rules"], "rule") if row["lines"] is None else (row["lines"], "line")
    return f"{_count(count)} {noun}{'' if count == 1 else 's'}"


def _cells(row: Row) -> dict[str, str]:
    """Return a row's cells by their headings in `HEADER`. A run without a score lacks most."""
    model = f"{row['model']} on {row['features']}" if row["features"] else row["model"] or ""
    cells = {"run": row["run"], "model": model, "settings": row["settings"], "status": row["status"]}
    if not row["rank"]:
        return cells
    return cells | {
        "rank": str(row["rank"]),
        "seeds": str(row["seeds"]),
        "balanced accuracy": with_interval(row["balanced_accuracy"], (row["low"], row["high"])),
        "SD": "–" if row["sd"] is None else f"{100 * row['sd']:.1f}",
        "difference from best": _difference(row),
        "validation": percent(row["validation"]),
        "size": _size(row),
        "parameters": f"{row['parameters']:.0f}",
        "seconds": f"{row['seconds'] or 0:.0f}",
        "audit flags": row["audit_flags"] or "–",
    }


def _has_means(rows: list[Row]) -> bool:
    return any(row["sd"] is not None for row in rows)


def _print_rows(rows: list[Row]) -> None:
    header = [heading for heading in HEADER if _has_means(rows) or heading not in ("seeds", "SD")]
    print_table([header, *([cells.get(heading, "") for heading in header] for cells in map(_cells, rows))])


def _print_notes(rows: list[Row]) -> None:
    """Say how to read the table."""
    print("\nScores are per window, with 95% intervals. To choose settings, go by validation, not by the test score.")
    if _has_means(rows):
        print(
            "Runs that differ only in their seeds are averaged; SD is their spread, in points. --each-run lists them."
        )
    if any(row["pairing"] == "paired" for row in rows):
        print("Differences are in points, paired by group. Where the interval holds 0, the order may be luck.")
    if any(row["pairing"] == OTHER_WINDOWS for row in rows):
        print("A run that was not tested on the same windows as the best cannot be paired with it.")
    if any(row["status"] == "optimistic" for row in rows):
        print("An optimistic run's card was made from subjects that it is tested on, so it ranks after the others.")
    if any(row["audit_flags"] not in (None, "none") for row in rows):
        print("An audit flag names a possible confound that alone tells the classes apart. The run's report has more.")


def _write_table(path: Path, columns: list[str], rows: list[Row]) -> None:
    with sheet_at(path, columns) as sheet:
        sheet.write([row[column] for column in columns] for row in rows)


def run(arguments: Namespace) -> int:
    """Print the ranking of a sweep's runs, and write it as tables and a plot."""
    runs = read_runs(arguments.sweep)
    singles = [[run] for run in runs]
    seed_sets = by_seeds(runs)
    warn_if_not_comparable(singles if arguments.each_run else seed_sets)
    single_rows = ranked_rows(singles)
    mean_rows = ranked_rows(seed_sets) if len(seed_sets) < len(runs) else single_rows
    rows = single_rows if arguments.each_run else mean_rows
    _print_rows(rows)

    tables = [arguments.sweep / "compare.csv", arguments.sweep / "compare_means.csv"]
    _write_table(tables[0], COLUMNS, single_rows)
    _write_table(tables[1], MEAN_COLUMNS, mean_rows)
    plot = arguments.sweep / "compare.png"
    plots = {plot: lambda path: save(size_figure(rows), path)} if rows[0]["rank"] else {}
    failures = write_each(plots)
    written = tables if failures else [*tables, *plots]
    _print_notes(rows)
    print(f"Wrote {listing(written)}")
    for failure in failures:
        complain(failure)
    return 1 if failures else 0
