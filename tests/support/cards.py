"""Scorecards written by hand, and their sums worked out without the library."""

import math

import numpy as np

AWKWARD = ["</script><script>document.title='x'</script>", "脳波 " * 30, "a\nb\t\"'&amp;<i>", "x" * 150, "e\u0301" * 60]


def feature(name, unit=""):
    return {"name": name, "unit": unit, "measure": "value", "channels": ["C3"], "band_hz": None, "loadings": []}


def described(classes, features, lines, start, unit=0.25):
    card = {"unit": unit, "start": start, "folds": 5, "lines": lines, "validation": []}
    return {"kind": "rules", "crisp": True, "classes": classes, "features": features, "card": card}


def seizure_card():
    lines = [
        {"feature": 0, "cuts": [410, 620, 980], "points": [[0, 0], [0, 2], [0, 5], [0, 9]], "found_in": 5},
        {"feature": 1, "cuts": [8, 15.5], "points": [[0, 4], [0, 2], [0, 0]], "found_in": 4},
    ]
    features = [feature("line length on C3", "µV/s"), feature("relative alpha", "%")]
    return described(["normal", "seizure"], features, lines, [0, -7], unit=0.5)


def random_card(rng, classes, lines, features=None, cuts=None, filled=0.6):
    """The points may rise, fall or do both."""
    features = features or [feature(f"measure {number}") for number in range(lines)]
    rows = []
    for index in rng.choice(len(features), lines, replace=False).tolist():
        own = cuts or sorted((rng.choice(41, rng.integers(1, 5), replace=False) / 10 - 2).round(1).tolist())
        columns = [0, 1] if len(classes) == 2 else rng.random(len(classes)) < filled
        points = rng.integers(0, 10, (len(own) + 1, len(classes))) * columns
        rows.append({"feature": index, "cuts": own, "points": points.tolist(), "found_in": int(rng.integers(6))})
    start = [0, -4 * lines] if len(classes) == 2 else rng.integers(0, 9, len(classes)).tolist()
    return described(list(classes), features, rows, start)


def bins_of(card, values):
    return [int(np.digitize(v, line["cuts"], right=True)) for line, v in zip(card["lines"], values, strict=True)]


def totals_of(card, bands):
    rows = [line["points"][band] for line, band in zip(card["lines"], bands, strict=True)]
    return [sum(column) for column in zip(card["start"], *rows, strict=True)]


def answer_of(card, bands):
    totals = totals_of(card, bands)
    return totals.index(max(totals))


def softmax(card, totals):
    return [1 / sum(math.exp(card["unit"] * (other - total)) for other in totals) for total in totals]
