"""A run's protocol and its permutation test in words."""

from typing import Any

from glasswave.report.text.given_card import given_card_line, is_optimistic
from glasswave.report.text.numbers import counted, percent

# The contents of a run's `metrics.json`.
Metrics = dict[str, Any]

_PERMUTED_AMONG = {
    "subjects": "among subjects",
    "recordings": "among recordings",
    "recordings within subjects": "among the recordings of each subject",
    "stretches within recordings": "among the labelled stretches of each recording",
}


def tested_groups(metrics: Metrics) -> str:
    """Return how many groups were tested: "12 subjects", or "10 of 12 subjects" if not all were."""
    n_tested = len(metrics["groups"])
    n_groups = metrics["data"]["groups"]
    all_groups = counted(n_groups, metrics["protocol"]["grouped_by"])
    return f"{n_tested} of {all_groups}" if n_tested < n_groups else all_groups


def sample_line(metrics: Metrics) -> str:
    """Return the sentence that says that the models learned from a sample of the windows, or "" if from all."""
    max_windows = metrics["protocol"].get("sample")
    if not max_windows:
        return ""
    return (
        f"Each model learned from a sample of at most {max_windows:,} windows, drawn evenly by class and "
        f"{metrics['protocol']['grouped_by']}; the scores use every window."
    )


def protocol_line(metrics: Metrics) -> str:
    """Return the sentences that say how the windows were split, and whether they were sampled."""
    return " ".join(filter(None, [_split_line(metrics), sample_line(metrics), given_card_line(metrics)]))


def _split_line(metrics: Metrics) -> str:
    """Return the sentence that says how the windows were split into training and test data."""
    protocol = metrics["protocol"]
    name = protocol["name"]
    group = protocol["grouped_by"]
    folds = protocol["folds"]
    if protocol["leaky"]:
        return f"Protocol {name}. {protocol['warning']}"
    if name == "one_group":
        return f"Trained on one {group} and tested on all others, {folds} times."
    if name == "fixed":
        return f"The manifest's fixed split: tested on {tested_groups(metrics)}, and trained on the others."
    if name == "leave_one_out":
        return f"Leave-one-out cross-validation: each of {counted(folds, group)} is tested in turn."
    if name == "within_subject":
        split_by = "recording or by blocks of time" if group == "subject" else "blocks of time"
        return (
            f"Cross-validation within each of {tested_groups(metrics)}, split by {split_by}: {folds} folds in all. "
            f"The scores do not hold for new {group}s."
        )
    return f"{folds}-fold cross-validation, split by {group}."


def tested_on(metrics: Metrics) -> str:
    """Return the phrase that says what the scores were measured on, such as "on held-out subjects"."""
    protocol = metrics["protocol"]
    if protocol["leaky"]:
        return "under a leaky protocol"
    if is_optimistic(metrics):
        return f"on {protocol['grouped_by']}s that the card came from"
    if protocol["name"] == "within_subject":
        return f"on held-out data of the same {protocol['grouped_by']}"
    return f"on held-out {protocol['grouped_by']}s"


def permuted_among(test: dict[str, Any]) -> str:
    """Return the phrase that says how a permutation test shuffled the labels, such as "among subjects"."""
    return " and ".join(_PERMUTED_AMONG[level] for level in test["levels"])


def p_value(test: dict[str, Any]) -> str:
    return f"p = {test['p_value']:.3g}"


def permutation_lines(metrics: Metrics) -> list[str]:
    """Return the sentences on the permutation test. A run without one has none."""
    test = metrics.get("permutation")
    if not test:
        return []
    n_permutations = test["permutations"]
    lines = [
        f"Permutation test: {p_value(test)}. With the labels permuted {permuted_among(test)}, {test['as_good']} of "
        f"{counted(n_permutations, 'refit')} scored at least as well; their mean balanced accuracy was "
        f"{percent(test['null_mean'])}."
    ]
    if not test["as_good"]:
        lines.append(f"No lower p is possible with protocol.permutations={n_permutations}.")
    return lines
