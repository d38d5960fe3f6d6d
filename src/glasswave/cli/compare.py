"""`glasswave compare`."""

from argparse import Namespace

from glasswave.cli.terminal.display import print_table
from glasswave.cli.terminal.messages import complain
from glasswave.report.comparison import COLUMNS, Row, ranked_runs, size_figure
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
    "balanced accuracy",
    "difference from best",
    "validation",
    "rules",
    "parameters",
    "seconds",
    "status",
]


def _difference(row: Row) -> str:
    """Return the cell that gives a run's difference from the best one, in points."""
    if row["difference"] is None:
        return str(row["pairing"])
    if row["difference_low"] is None:
        return f"{100 * row['difference']:+.1f} ({row['pairing']})"
    return f"{100 * row['difference']:+.1f} ({100 * row['difference_low']:+.1f} to {100 * row['difference_high']:+.1f})"


def _cells(row: Row) -> list[str]:
    """Return a run's row under `HEADER`."""
    model = f"{row['model']} on {row['features']}" if row["features"] else row["model"] or ""
    if not row["rank"]:
        return ["", row["run"], model, row["settings"], *[""] * 6, row["status"]]
    score = with_interval(row["balanced_accuracy"], (row["low"], row["high"]))
    sizes = [str(row["rules"] or "–"), str(row["parameters"]), f"{row['seconds'] or 0:.0f}"]
    return [
        str(row["rank"]),
        row["run"],
        model,
        row["settings"],
        score,
        _difference(row),
        percent(row["validation"]),
        *sizes,
        row["status"],
    ]


def run(arguments: Namespace) -> int:
    """Print the ranking of a sweep's runs, and write it as a table and a plot."""
    rows = ranked_runs(arguments.sweep)
    print_table([HEADER, *map(_cells, rows)])
    table = arguments.sweep / "compare.csv"
    plot = arguments.sweep / "compare.png"
    with sheet_at(table, COLUMNS) as sheet:
        sheet.write([row[column] for column in COLUMNS] for row in rows)
    plots = {plot: lambda path: save(size_figure(rows), path)} if rows[0]["rank"] else {}
    failures = write_each(plots)
    written = [table] if failures else [table, *plots]
    print("\nScores are per window, with 95% intervals. To choose settings, go by validation, not by the test score.")
    if any(row["pairing"] == "paired" for row in rows):
        print("Differences are in points, paired by group. Where the interval holds 0, the order may be luck.")
    if any(row["pairing"] == OTHER_WINDOWS for row in rows):
        print("A run that was not tested on the same windows as the best cannot be paired with it.")
    print(f"Wrote {' and '.join(map(str, written))}")
    for failure in failures:
        complain(failure)
    return 1 if failures else 0
