import html
import json
import re
from dataclasses import asdict

import numpy as np
import pytest
import torch
from support.browser import evaluate, printed_pages
from support.cards import AWKWARD, answer_of, bins_of, described, random_card, softmax, totals_of
from support.making import rhythms
from support.places import STORED

from glasswave.config import composed
from glasswave.data.windows import WindowSet
from glasswave.evaluation.metrics import scores
from glasswave.features.chain import build_features
from glasswave.models.network import Decisions
from glasswave.report.html.page import report_page
from glasswave.report.settings import ReportedSettings

STAGES = ["wakefulness", "light sleep", "deep sleep", "REM sleep", "movement"]
CALCULATE = """
const [fields, menus] = ["input", "select"].map((tag) => [...document.querySelectorAll(`#calculator ${tag}`)]);
const put = (part, value, event) => { part.value = value; part.dispatchEvent(new Event(event)); };
return CASES.map((entries) => {
  document.querySelector("#calculator button").click();
  entries.forEach((e, n) => typeof e === "string" ? put(fields[n], e, "input") : put(menus[n], e, "change"));
  const table = document.getElementById("totals");
  const rows = table.hidden ? [] : [...table.tBodies[0].rows].map((row) => [...row.cells].map((c) => c.textContent));
  return [document.getElementById("answer").textContent, rows];
});"""


def page_of(make_card, classes, channels=("C3", "C4"), feature_set="clinical", recording="rec"):
    """The page and description of the card that `make_card` makes of the features, and the windows."""
    x, _, groups = rhythms(5, each=20, channels=len(channels))
    rows = np.arange(len(x))
    labels = rows % len(classes)
    names = np.array([f"{recording}{number}" for number in rows])
    windows = WindowSet(x, labels, names, groups, 2.0 * rows, list(classes), channels, 128, "subject", "test")
    features = build_features(composed("rule_net", feature_set, {})["features"], windows.layout)
    features.fit(features.extractor(torch.from_numpy(x)), torch.from_numpy(labels))
    columns = [asdict(column) for column in features.columns()]
    for column in columns:
        column["loadings"] = [source | {"weight": weight} for source, weight in column["loadings"]]
    model = make_card(columns)
    metrics = json.loads((STORED / "1/rule_net/metrics.json").read_text(encoding="utf-8"))
    metrics = {key: value for key, value in metrics.items() if key not in ("recording", "subject")}
    metrics["window"] = scores(labels, labels, groups, windows.classes)
    metrics["data"] |= {"classes": windows.classes, "windows": np.bincount(labels).tolist(), "channels": channels}
    sure = np.eye(len(classes))[labels]
    tested = rows, Decisions(sure, sure > 0, labels)
    return report_page(metrics, model, features, windows, ReportedSettings(), tested), model, windows


def random_page(classes, lines, cuts=None, filled=0.6, **options):
    rng = np.random.default_rng(0)
    return page_of(lambda columns: random_card(rng, classes, lines, columns, cuts, filled), classes, **options)[:2]


def calculated(page, folder, cases):
    return evaluate(page, folder, CALCULATE.replace("CASES", json.dumps(cases)))


def test_the_eeg_shown_is_that_of_the_named_windows_on_one_scale():
    def card(columns):
        index = next(n for n, c in enumerate(columns) if re.fullmatch("std of the signal .* on C4", c["name"]))
        line = {"feature": index, "cuts": [19, 22], "points": [[0, 0], [0, 1], [0, 3]], "found_in": 5}
        return described(["a", "b"], columns, [line], [0, -1])

    page, _, windows = page_of(card, "ab")
    assert (
        page.index('id="card"') < page.index('id="line-1"') < page.index('id="calculator"') < page.index("Scores</h2>")
    )
    assert "typical size of the deflections" in page
    assert re.findall(r'class="read"[^>]*><title>(\w+)', page) == ["C4"]
    pieces = re.findall(r'(?s)<b>(\w+) bin.*?Recording rec(\d+) at (\d+) s.*?class="trace" d="m([^"]*)"', page)
    assert [piece[0] for piece in pieces] == ["Lowest", "Highest"]
    signals = [windows.x[int(row), 1] for _, row, _, _ in pieces]
    assert signals[0].std() < 19.5 < 22 < signals[1].std()
    gains = []
    for (_, row, start, steps), signal in zip(pieces, signals, strict=True):
        heights = np.array(re.findall(r"-?[\d.]+", steps), float)[1::2].cumsum()
        assert int(start) == 2 * int(row)
        assert np.corrcoef(signal, heights)[0, 1] > 0.999  # Negative is up, and y grows downwards.
        gains.append(heights.std() / signal.std())
    length, microvolts = (float(re.search(part, page)[1]) for part in (r'v([\d.]+)" stroke', r">(\d+) µV</text>"))
    assert gains == pytest.approx([length / microvolts] * 2, rel=0.01)


def test_each_line_is_defined_and_shared_steps_stand_once():
    def card(columns):
        starts = ("power of theta", "theta/alpha1 ratio", "line length")
        indices = [max(n for n, c in enumerate(columns) if c["name"].startswith(start)) for start in starts]
        lines = [{"feature": index, "cuts": [1], "points": [[0, 0], [0, 1]], "found_in": 5} for index in indices]
        return described(["a", "b"], columns, lines, [0, -1])

    page, *_ = page_of(card, "ab")
    definitions = re.findall(r"Definition.</b> (.*)", page)
    assert [text.split(". ")[0] for text in definitions[:2]] == ["P(4–8 Hz)", "P(4–8 Hz) / P(8–10 Hz)"]
    assert all(text.endswith("geometric mean over the channels C3, C4.") for text in definitions)
    steps = dict(re.findall(r'<dt id="(.*?)">(.*?)<', page))
    assert list(steps.values()) == ["Reference", "Filters", "Window", "Spectrum", "Band power", "Waveform"]
    assert all(steps[anchor].lower() == title for anchor, title in re.findall(r'href="#(step-\d+)">(.*?)<', page))
    assert re.search(r'class="bands" d="(.*?)"', page)[1].count("M") == 4  # A ratio has two bands.

    ids = re.findall(r' id="(.*?)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(ids)
    assert re.search(r"(?s)<nav.*</nav>", page)[0].count("<a ") == page.count("<h2")


@pytest.mark.parametrize("feature_set", ["clinical_plus", "welch_pca", "dwt_coeffs"])
@pytest.mark.slow
def test_any_features_and_many_classes_can_be_shown(feature_set):
    page, _ = random_page([f"class {k}" for k in range(50)], 3, filled=0.05, feature_set=feature_set)
    assert page.count('class="distributions"') == page.count('class="head"') == 3
    assert "all other classes" in page
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]*"', "", page))


def test_an_empty_card_has_no_calculator():
    page, *_ = page_of(lambda columns: described(["a", "b"], columns, [], [0, 0]), "ab")
    assert "no measure told the classes apart" in page
    assert "<script" not in page


@pytest.mark.slow
@pytest.mark.parametrize("classes", [STAGES[:2], STAGES])
def test_the_calculator_gives_the_cards_answer(classes, tmp_path):
    page, model = random_page(classes, 4)
    card = model["card"]
    rng = np.random.default_rng(0)
    near = [[cut + shift for cut in line["cuts"] for shift in (-1e-9, 0, 1e-9)] for line in card["lines"]]
    values = [[float(rng.choice(options)) for options in near] for _ in range(300)]
    bins = [bins_of(card, row) for row in values]
    results = calculated(page, tmp_path, [list(map(repr, row)) for row in values] + bins)
    for chosen, (answer, rows) in zip(bins * 2, results, strict=True):
        totals = totals_of(card, chosen)
        lead = f"Total {totals[1] - card['start'][1]}" if len(classes) == 2 else "Answer"
        assert answer.startswith(f"{lead}: {classes[answer_of(card, chosen)]} (")
        shown = {row[0]: float(row[-1].strip("<>%")) / 100 for row in rows}
        assert [shown[name] for name in classes] == pytest.approx(softmax(card, totals), abs=0.001)
    assert any("a tie" in answer for answer, _ in results)


@pytest.mark.slow
def test_the_calculator_takes_only_plain_numbers(tmp_path):
    page, _ = random_page("ab", 1, cuts=[-0.5, 0.125, 2000])
    results = calculated(page, tmp_path, [["−0,5"], [0], [" 0,125 "], [1], ["1e4"], [3], ["1,250"], ["0x10"], [""], []])
    assert results[0:6:2] == results[1:6:2]
    assert all(rows for _, rows in results[:6])
    wrong = ["Line 1 needs a plain number, such as 1250 or -0.5.", []]
    empty = ["Still to fill in: line 1.", []]
    assert results[6:] == [wrong, wrong, empty, empty]


@pytest.mark.slow
def test_users_text_stays_text_in_the_browser(tmp_path):
    page, _ = random_page(AWKWARD, 12, channels=("C3", "<i>x</svg>"), recording=AWKWARD[0])
    found = """return [document.scripts.length, document.querySelectorAll("i, link, [src^=http]").length,
        document.title, document.documentElement.scrollWidth <= innerWidth]"""
    # The data, the calculator, and the test's own.
    assert evaluate(page, tmp_path, found) == [3, 0, html.unescape(re.search("<title>(.*?)<", page)[1]), True]
    ((_, rows),) = calculated(page, tmp_path, [[0] * 12])
    assert sorted(row[0] for row in rows) == sorted(AWKWARD)


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["A4", "letter"])
@pytest.mark.parametrize(("classes", "filled"), [(STAGES[:2], 1), (STAGES, 0.5), (STAGES, 1)])
def test_a_full_card_prints_on_one_page(classes, filled, paper, tmp_path):
    page, _ = random_page(classes, 12, [-0.00123, 0.0456, 78.9, 12300], filled, feature_set="clinical_plus")
    only_card = f"@page {{ size: {paper} }} #card ~ * {{ display: none }}"
    assert printed_pages(page, tmp_path, only_card) == 1
