import base64
import warnings

import numpy as np
import pytest
import yaml

from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.runs.card_file.reader import read_card
from glasswave.runs.card_file.source import Source
from glasswave.runs.card_file.writer import card_text
from glasswave.runs.seen import Seen

CARD = """\
classes: [well, ill]
start: -3
unit: 0.5
lines:
  - measure: power of theta (4–8 Hz) on C3
    cuts: [1.5, 20]
    points: [0, 2, 5]
"""
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"      a{n}: &a{n} [{f'*a{n - 1}, ' * 9}1]\n" for n in range(1, 30))


@pytest.fixture
def read(tmp_path):
    def content_of(text, encoding="utf-8"):
        (tmp_path / "card.yaml").write_bytes(text.encode(encoding))
        return read_card(tmp_path / "card.yaml").content()

    return content_of


def test_reads_the_card(read):
    card = read(CARD)
    assert (card["classes"], card["start"], card["unit"]) == (["well", "ill"], [0, -3], 0.5)
    assert card["lines"] == [
        {"measure": "power of theta (4–8 Hz) on C3", "cuts": [1.5, 20], "points": [[0, 0], [0, 2], [0, 5]]}
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_reads_what_windows_saves(read, encoding):
    assert read(CARD.replace("\n", "\t\r\n"), encoding) == read(CARD)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1.5, 20]", "[15e-1, 020]"),
        ("[1.5, 20]", "['1.5', 2E1]"),
        ("[1.5, 20]", "\n      - 1.5\n      - 20"),
        ("[0, 2, 5]", "[0,2,5.0]"),
        ("[0, 2, 5]", "{ill: [0, 2, 5]}"),
        ("[0, 2, 5]", "[[0, 0, 0], [0, 2, 5]]"),
        ("[0, 2, 5]", "[[0, 0], [0, 2], [0, 5]]"),
        ("start: -3", "start:\xa0−3"),
        ("start: -3", "start: {well: 3}"),
        ("start: -3", "start: [1, -2]"),
    ],
)
def test_other_spellings_are_the_same_card(read, old, new):
    assert read(CARD.replace(old, new)) == read(CARD)


def test_points_for_the_first_of_two_classes_count_against_the_second(read):
    with pytest.warns(GlasswaveWarning, match="line 7.*against 'ill'"):
        card = read(CARD.replace("[0, 2, 5]", "{well: [4, 1, 0], ill: [0, 0, 2]}"))
    assert card["lines"][0]["points"] == [[0, -4], [0, -1], [0, 2]]


def test_texts_stay_texts(read):
    card = read(CARD.replace("[well, ill]", "[no, 010]").replace("power of", "${oc.env:HOME}"))
    assert card["classes"] == ["no", "010"]
    assert card["lines"][0]["measure"].startswith("${oc.env:HOME}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[1.5, 20]", "[20, 1.5]", "line 6: The cuts must rise"),
        ("[1.5, 20]", "[2, 2]", "line 6: The cuts must rise"),
        ("[1.5, 20]", "[1.00000001, 1.00000002]", "line 6: Two cuts are too close"),
        ("[1.5, 20]", "[1,5, 20]", "line 7: There are 3 points.* 4 bins.*If 1,5 is one number"),
        ("[1.5, 20]\n    points: [0, 2, 5]", "[1,5]", "line 6: .*two ways"),
        ("[1.5, 20]", "[1.5, .inf]", "line 6: '.inf' in cuts is no finite number"),
        ("[1.5, 20]", "[nan, 1e999]", "line 6: 'nan'"),
        ("[1.5, 20]", "[1.5, 1e999]", "line 6: '1e999'"),
        ("[1.5, 20]", "[1.5, 1e35]", "line 6: A cut must lie"),
        ("[1.5, 20]", "[1.5, 0x20]", "line 6: '0x20'"),
        ("[1.5, 20]", "[1.5 20]", "line 6: .*Put commas"),
        ("[1.5, 20]", "[]", "line 6: A line takes 1 to 20 cuts"),
        ("[1.5, 20]", "[1.5, 20", "line 6: This is not valid YAML"),
        ("    cuts", "\tcuts", "line 6: .*tabs"),
        ("    cuts", "    cut", "line 6: There is no key 'cut' here. Did you mean cuts"),
        ("[0, 2, 5]", "[0, 2]", "line 7: There are 2 points"),
        ("[0, 2, 5]", "[0, 2.5, 5]", "line 7: Points are whole"),
        ("[0, 2, 5]", "[0, no, 5]", "line 7: 'no' in points"),
        ("[0, 2, 5]", "[0, 2, 1e9]", "line 7: .*too many"),
        ("[0, 2, 5]", "{sick: [0, 2, 5]}", "line 7: 'sick' is none of the card's classes"),
        ("[1.5, 20]\n    points: [0, 2, 5]", "[1]\n    points: [[0, 0], [1, 3]]", "line 7: .*could be either"),
        ("unit: 0.5", "unit: 0,5", "line 3: .*decimal point"),
        ("unit: 0.5", "unit: -1", "line 3: unit is the log odds"),
        ("unit: 0.5", "unit: 0.5\nunit: 1", "line 4: 'unit' is given twice, here and in line 3"),
        ("unit: 0.5", "unit: ${start}", r"line 3: '\$\{start\}' in unit"),
        ("unit: 0.5", "unit: !!python/name:math.pi", "line 3: .*no YAML tag"),
        ("unit: 0.5", 'unit: "\\e[2J"', r"line 3: '\\x1b\[2J'"),
        ("unit: 0.5", "unit: \x1b", "line 3: There is a control character"),
        ("unit: 0.5", "_target_: math.sqrt", "line 3: There is no key '_target_'"),
        ("unit: 0.5", "settings: {features: {name: welch, _target_: math.sqrt}}", "line 3: .*no key '_target_'"),
        ("unit: 0.5", "settings: {features: {name: ../config}}", "line 3: There is no features="),
        ("unit: 0.5", "settings: {preprocess: {notch: high}}", "line 3: notch='high' is not valid"),
        ("unit: 0.5", f"settings:\n  preprocess:\n    notch:\n      {BOMB}", "line 5: notch is far too large"),
        ("unit: 0.5", "settings: {channels: &a [*a]}", "line 3: channels is far too large"),
        ("unit: 0.5", "unit:\n" + "- " * 2000, "nested too deeply"),
        ("unit: 0.5", "source: {subjects: abc}", "line 3: The hashes"),
        ("unit: 0.5", "---", "line 3: This is not valid YAML"),
        ("[well, ill]", "[ill, ill]", "line 1: The class 'ill' is given twice"),
        ("[well, ill]", "[a, b, c]", "line 7: With 3 classes|line 2: With 3 classes"),
        ("classes: [well, ill]", "", "line 2: The card has no `classes`"),
        (CARD, "# nothing", "is empty"),
    ],
    ids=lambda text: repr(text)[1:25],
)
def test_a_mistake_is_told_with_its_line(read, old, new, message):
    with pytest.raises(GlasswaveError, match=message):
        read(CARD.replace(old, new))


@pytest.mark.parametrize("classes", [["no", "1e3"], ["a, b: #c", "010", "null", "x\ny\x1b", "${z}", "*é\xa0", " "]])
def test_what_is_written_is_read_back_by_any_yaml_reader(read, classes):
    points = np.random.default_rng(0).integers(1, 9, (3, len(classes))) * (np.arange(len(classes)) > 0)
    line = {"feature": 0, "cuts": [-2.9e-08, 1e20], "points": points.tolist()}
    card = {"start": list(range(len(classes))), "unit": 2**-10, "lines": [line]}
    description = {"classes": classes, "card": card, "features": [{"name": "std on A: #1", "unit": "µV"}]}
    settings = {"channels": ["1", "on"], "preprocess": {"reference": "01", "bandpass": [0.5, None]}}
    source = Source.of_run(Seen(np.array(["Ann", "Bob"]), np.arange(100, dtype=np.uint64)))
    text = card_text(description, settings, source, recording_unit=0.7)
    with warnings.catch_warnings(action="error"):
        assert read(text) == {
            "classes": classes,
            "start": card["start"],
            "unit": 2**-10,
            "recording_unit": 0.7,
            "lines": [{"measure": "std on A: #1", "cuts": line["cuts"], "points": line["points"]}],
            "settings": settings,
            "source": source.as_dict(),
        }
    ordinary = yaml.safe_load(text)
    assert (ordinary["classes"], ordinary["lines"][0]["cuts"]) == (classes, line["cuts"])
    assert "Ann" not in text and b"Ann" not in base64.b64decode(ordinary["source"]["subjects"])


def test_a_corpus_keeps_the_file_small_and_does_not_claim_to_know_everyone():
    source = Source.of_run(Seen(np.arange(5000).astype(str), np.arange(50_000, dtype=np.uint64)))
    assert len(str(source.as_dict())) < 3500
    assert not source.complete
