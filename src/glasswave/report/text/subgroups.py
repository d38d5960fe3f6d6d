"""The scores within each subgroup of the covariates, as a table for the terminal and the report alike."""

from typing import Any

from glasswave.report.text.numbers import percent, with_interval
from glasswave.report.text.protocol import Metrics
from glasswave.report.text.scores import Rows


def subgroup_rows(metrics: Metrics) -> Rows:
    """Return the table of the subgroups' counts and scores, or no rows if the run has no subgroups."""
    rows = [
        [covariate, *_cells(subgroup)]
        for covariate, subgroups in metrics.get("subgroups", {}).items()
        for subgroup in subgroups
    ]
    if not rows:
        return []
    groups = f"{metrics['protocol']['grouped_by']}s"
    return [["covariate", "subgroup", groups, "windows", "accuracy", "balanced accuracy"], *rows]


def _cells(subgroup: dict[str, Any]) -> list[str]:
    balanced = "– (one class)"
    if subgroup["balanced_accuracy"] is not None:
        balanced = with_interval(subgroup["balanced_accuracy"], subgroup["balanced_accuracy_interval"])
    windows = " / ".join(map(str, subgroup["windows"]))
    return [subgroup["name"], str(subgroup["groups"]), windows, percent(subgroup["accuracy"]), balanced]


def subgroup_lines(metrics: Metrics) -> list[str]:
    """Return the sentences that go below the table."""
    covariates = metrics.get("subgroups", {})
    lines = []
    if any(covariates.values()):
        lines.append(
            f"Held-out scores per window, with 95% intervals. Windows are counted as "
            f"{' / '.join(metrics['data']['classes'])}; balanced accuracy is over the classes that a subgroup has."
        )
    for covariate, subgroups in covariates.items():
        if not subgroups:
            lines.append(f"No subgroups by {covariate}: no two {metrics['protocol']['grouped_by']}s share a value.")
    if covariates and "audit" not in metrics:
        lines.append("No audit ran here, so it was not checked whether a covariate alone tells the classes apart.")
    return lines
