import itertools
import json
import re

import numpy as np
import pytest
from rich.cells import cell_len
from support.cards import (
    AWKWARD,
    answer_of,
    bins_of,
    described,
    feature,
    random_card,
    seizure_card,
    softmax,
    totals_of,
)
from support.places import STORED

from glasswave.report.kinds.card.account import account
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.change import smallest_change
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.text import scores
from glasswave.report.text.model import model_text

LONG_CUTS = [-123000000.0, -0.000123, -1.23e-07, 4.56e-12]


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def explained(model, values):
    distances = [[1.0] * len(line["points"]) for line in model["card"]["lines"]]
    return "\n".join(map("\n".join, account(Sheet.of(model), values, distances)))


def test_a_card_reads_as_a_table():
    lines = words(model_text(seizure_card()))
    first = lines.index("1 line length on C3, in µV/s ≤ 410 ≤ 620 ≤ 980 > 980 5 of 5 folds")
    assert lines[first + 1 : first + 5] == [
        "0 2 5 9",
        "",
        "2 relative alpha, in % ≤ 8 ≤ 15.5 > 15.5 4 of 5 folds",
        "4 2 0",
    ]
    assert "A total of 8 or more means seizure; less means normal." in lines
    assert "total 0–1 2–3 4–5 6–7 8 9–10 11–12 13" in lines
    assert "probability of seizure 3–5% 8–12% 18–27% 38–50% 62% 73–82% 88–92% 95%" in lines


@pytest.mark.parametrize("classes", [AWKWARD[:2], AWKWARD, list("ABCDE"), [f"class {k}" for k in range(100)]])
def test_any_names_fit_100_columns_and_cuts_stay_exact(classes):
    loadings = [{"name": name, "weight": 0.5} for name in AWKWARD]
    features = [feature(name, "µV²/Hz") | {"loadings": loadings} for name in AWKWARD * 3]
    model = random_card(np.random.default_rng(0), classes, 12, features, LONG_CUTS)
    text = model_text(model)
    assert max(map(cell_len, (text + explained(model, [-0.00012300001] * 12)).splitlines())) <= 100
    heads = [line for line in text.splitlines() if line.endswith("folds")]
    assert [[float(cut) for cut in re.findall(r"≤ (\S+)", line)] for line in heads] == [LONG_CUTS] * 12
    # Wide characters must not push a row's cells out of their columns.
    assert len(set(map(cell_len, heads))) == 1


def test_the_printed_points_of_many_classes_are_the_cards():
    classes = list("ABCDEFG")
    model = random_card(np.random.default_rng(1), classes, 12, filled=0.4)
    start, *blocks = model_text(model).split("─" * 100)[1].split("\n\n")
    wanted = [[model["card"]["start"]], *(line["points"] for line in model["card"]["lines"])]
    for block, points in zip([start, *blocks], wanted, strict=True):
        read = np.zeros_like(points)
        for names, cells in re.findall(r"for ([A-G, ]+?) +(\d[\d ]*)", block):
            read[:, [classes.index(name) for name in names.split(", ")]] = np.array(cells.split(), int)[:, None]
        assert read.tolist() == points


def holds(cell, p):
    numbers = [int(number) for number in re.findall(r"\d+", cell)]
    low = 0 if cell[0] in "<≤" else numbers[0]
    high = 100 if cell[0] in ">≥" else numbers[-1]
    return low - 0.5 <= 100 * p <= high + 0.5


@pytest.mark.parametrize("classes", ["AB", "ABC", "ABCDE"])
def test_every_probability_lies_in_the_range_that_the_table_gives(classes):
    model = random_card(np.random.default_rng(2), classes, 5)
    checked = 0
    card = model["card"]
    keys, *_, cells = chance_rows(Sheet.of(model))
    ends = [[int(end) for end in key.split("–")] for key in keys[1:]]
    table = {n: cell for end, cell in zip(ends, cells[1:], strict=True) for n in range(end[0], end[-1] + 1)}
    for bins in itertools.product(*(range(len(line["points"])) for line in card["lines"])):
        totals = totals_of(card, bins)
        if len(classes) == 2:
            assert holds(table[totals[1] - card["start"][1]], softmax(card, totals)[1])
        elif (lead := max(totals) - sorted(totals)[-2]) in table:
            assert holds(table[lead], max(softmax(card, totals)))
        else:
            continue
        checked += 1
    assert checked > 20


def test_an_empty_card_says_so():
    model = described(["rest", "task"], [], [], [0, 4])
    for text in (model_text(model), explained(model, [])):
        assert "no measure told the classes apart on held-out groups" in text
        assert "rest 27%, task 73%" in text


@pytest.mark.parametrize("classes", ["AB", "ABC", "ABCDE"])
def test_the_smallest_change_is_that_of_brute_force(classes):
    rng = np.random.default_rng(3)
    sizes = set()
    for _ in range(150):
        model = random_card(rng, classes, int(rng.integers(1, 5)))
        card = model["card"]
        card["start"][-1] += int(rng.integers(12))
        now = bins_of(card, rng.uniform(-2, 2, len(card["lines"])))
        distances = [rng.random(len(line["points"])) for line in card["lines"]]
        costs = {}
        for bins in itertools.product(*(range(len(row)) for row in distances)):
            if answer_of(card, bins) != answer_of(card, now):
                moves = tuple((n, bin_index) for n, bin_index in enumerate(bins) if bin_index != now[n])
                costs[moves] = len(moves), sum(distances[n][bin_index] for n, bin_index in moves)
        change = smallest_change(Sheet.of(model), now, distances)
        assert (change and change.moves) == min(costs, key=costs.get, default=None)
        sizes.add(change and change.lines)
    assert sizes >= {None, 1, 2}


def test_a_window_is_added_up_and_never_rounded_over_a_cut():
    assert words(explained(seizure_card(), [620.04, 15.5])) == [
        "measure value bin points",
        "1 line length on C3, in µV/s 620.04 > 620, ≤ 980 5",
        "2 relative alpha, in % 15.5 > 8, ≤ 15.5 2",
        "total 7",
        "A total of 7 means normal (50%); it takes 8 or more for seizure.",
        "The smallest change that would alter the answer takes 1 line:",
        "line 1 line length on C3, in µV/s: measured 620.04, would have to rise to > 980",
        "Then a total of 11 means seizure (88%); it takes 8 or more for seizure.",
    ]


def test_an_answer_that_nothing_can_alter_is_called_so():
    model = seizure_card()
    model["card"]["start"] = [0, -13]
    assert explained(model, [1000, 0]).endswith("No change of these measures can alter the answer.")


def test_scores_name_a_cards_lines_and_the_agreement_of_printed_rules():
    metrics = json.loads((STORED / "1/rule_net/metrics.json").read_text(encoding="utf-8"))
    assert "printed" not in str(scores.score_rows(metrics))
    metrics["window"]["printed_agreement"] = 0.8125
    assert ["rules as printed agree with the model", "81.2%", ""] in scores.score_rows(metrics)
    metrics["size"] = {"rules": 4, "conditions": 4, "parameters": 9, "lines": 1}
    assert scores.size_line(metrics).endswith(": 1 line, 9 parameters.")
