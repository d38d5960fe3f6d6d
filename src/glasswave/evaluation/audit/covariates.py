"""A covariate, such as age or site, as a nuisance."""

import numpy as np

from glasswave.data.covariates import identifies_groups, is_known, is_numeric
from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit.finding import NotRun, Nuisance

# A covariate's key in `audit` is its name after this.
PREFIX = "covariate:"
# The most categories that get an indicator column.
MAX_CATEGORIES = 64


def covariate(windows: WindowSet, rows: np.ndarray, name: str) -> Nuisance | NotRun:
    """Measure a covariate: its number or an indicator for each category, and whether it is missing."""
    values = windows.covariates[name][rows]
    known = is_known(values)
    if identifies_groups(values, windows.groups[rows]):
        return NotRun(f"no two {windows.grouped_by}s share a value, so none says anything about another")

    columns: dict[str, np.ndarray] = {}
    if not is_numeric(values):
        categories, counts = np.unique(values[known], return_counts=True)
        for category in categories[np.argsort(-counts, kind="stable")[:MAX_CATEGORIES]]:
            columns[f"in how often it is {category}"] = values == category
    elif known.any():
        columns["in its mean"] = np.where(known, values, np.median(values[known]))
    columns["in how often it is unknown"] = ~known

    varying = {text: column for text, column in columns.items() if len(np.unique(column)) > 1}
    if not varying:
        return NotRun("it is the same for all windows")
    return Nuisance(np.stack(list(varying.values()), 1).astype(float), list(varying), details={"covariate": name})
