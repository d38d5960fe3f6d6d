"""The manual matches the code, and its links work in the repository. `mkdocs build --strict` checks the site."""

import re
import runpy
from collections import Counter
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from support.places import ROOT

import glasswave
import glasswave.features

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))


def without_code_blocks(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them: lower case, without punctuation, and numbered where a heading repeats."""
    headings = re.findall(r"(?m)^#+ +(.*)", without_code_blocks(page))
    slugs = Counter(re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{number}" if number else slug for slug, count in slugs.items() for number in range(count)}


def broken_links(page):
    text = re.sub(r"`[^`]*`", "", without_code_blocks(page))
    broken = []
    for link in re.findall(r"(?<!\\)\]\(([^)\s]+)", text) + re.findall(r"(?m)^\[[^\]]+\]: +(\S+)", text):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        has_anchor = url.fragment and target.suffix == ".md"
        if not target.exists() or (has_anchor and unquote(url.fragment) not in anchors(target)):
            broken.append(link)
    return broken


def test_the_generated_pages_are_current(script):
    for page, content in script["current_pages"]().items():
        assert page.read_text(encoding="utf-8") == content, "Run: .venv/bin/python scripts/write_reference.py"


def test_a_config_file_becomes_a_table(script, tmp_path):
    path = tmp_path / "x.yaml"
    path.write_text("# Two keys.\n_target_: a.B\nname: x\npath: null  # DIR/<class>\nbands:  # in Hz\n  slow: [1, 4]\n")
    summary, table = script["config_file"](path, "data.")
    assert summary == "Two keys."
    assert table.splitlines()[2:] == [
        "| `data.path` | `null` | DIR/&lt;class> |",
        "| `data.bands` | `{slow: [1, 4]}` | in Hz |",
    ]


def test_the_api_page_has_every_public_name_model_and_feature_set():
    wanted = {"glasswave.api.Run"}
    for module in (glasswave, glasswave.features):
        wanted.update(f"{module.__name__}.{name}" for name in module.__all__)
    for group in ("model", "features"):
        for path in (ROOT / "conf" / group).glob("*.yaml"):
            content = yaml.safe_load(path.read_text(encoding="utf-8"))
            wanted.add(content.get(group, content)["_target_"])
    page = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert wanted - set(re.findall(r"(?m)^::: (\S+)", page)) == set()


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/*/*.md")]
    assert [page for page in pages if f"({page})" not in readme] == []


@pytest.mark.slow
def test_the_python_example_of_the_readme_prints_a_card(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"(?s)```python\n(.*?)```", readme)[1]
    exec(example, {})
    assert " and points " in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_and_anchors_exist(page):
    assert broken_links(page) == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "a.md").write_text("# `x.y` z\n[1](#xy-z) [2](a.md#no) [`3`](b.md) `[4](c.md)`\n")
    assert broken_links(page) == ["a.md#no", "b.md"]
