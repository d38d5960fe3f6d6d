"""The scores within subgroups, as `train` and `evaluate` print them."""

from typing import Any

from glasswave.cli.terminal.display import print_table
from glasswave.report.text.columns import WIDTH, wrap
from glasswave.report.text.subgroups import subgroup_lines, subgroup_rows


def print_subgroups(metrics: dict[str, Any]) -> None:
    """Print the table of the subgroups and its notes, if the data has covariates."""
    if rows := subgroup_rows(metrics):
        print()
        print_table(rows, WIDTH)
    if paragraphs := subgroup_lines(metrics):
        print("", *(line for paragraph in paragraphs for line in wrap(paragraph)), sep="\n")
