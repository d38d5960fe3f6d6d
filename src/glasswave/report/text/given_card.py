"""What a run of a card file fitted, and whether the card has met its test data before, in words."""

from typing import Any

from glasswave.report.text.numbers import counted

_FITTED = {
    "nothing": "The card was given as a file, and nothing was fitted (model.learn=nothing).",
    "calibration": "The card was given as a file; its start and unit were fitted in each training fold.",
    "points": "The measures and cuts were given as a file; the points were fitted in each training fold.",
    "cuts": "The measures were given as a file; the cuts and points were fitted in each training fold.",
}


def is_optimistic(metrics: dict[str, Any]) -> bool:
    """Return whether the scores are of a given card that came from the same subjects."""
    return bool(metrics.get("given_card", {}).get("scores") == "optimistic")


def origin_line(metrics: dict[str, Any]) -> str:
    """Return the sentence on whether a given card came from the data that it is scored on."""
    card = metrics["given_card"]
    group = metrics["protocol"]["grouped_by"]
    if card["same_signals"]:
        return f"The scores are optimistic: the card came from the same {group}s, and has seen some of these signals."
    if card["same_names"]:
        return (
            f"The scores are optimistic if equal names mean the same {group}: the card came from data with the names "
            f"of {card['same_names']} of these {counted(metrics['data']['groups'], group)}."
        )
    if card["scores"] == "unknown":
        return f"It is not known whether the card came from these {group}s. If it did, the scores are too high."
    return f"The card came from {group}s with other names, and none of its sampled signals is among these."


def given_card_line(metrics: dict[str, Any]) -> str:
    """Return the sentences on a run's given card, or "" if its model was found by itself."""
    if "given_card" not in metrics:
        return ""
    learn = metrics["given_card"]["learn"]
    sentences = [_FITTED[learn], origin_line(metrics)]
    if is_optimistic(metrics) and learn != "nothing":
        sentences.append("Probabilities that are fitted to a card's own subjects are too sure for new ones.")
    return " ".join(sentences)
