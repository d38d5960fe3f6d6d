"""Writes the two pages of the manual that are made from the code: the commands and config keys, and the glossary.

    python scripts/write_reference.py

Each page keeps its text above `MARKER`. tests/test_docs.py fails while a page is out of date.
"""

import argparse
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import yaml

from glasswave.cli.main import _parser as command_parser
from glasswave.features.glossary import GLOSSARY

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs" / "reference"
MARKER = "<!-- scripts/write_reference.py makes all that follows from the code. Edit the code, and run it again. -->"
# These take Hydra's key=value words and print a help of their own.
HYDRA_COMMANDS = ("train", "check")
# Users choose a file of a group by its name, and set none of these.
INTERNAL_KEYS = ("_target_", "name", "defaults", "hydra")

Row = tuple[str, ...]


def table(header: Row, rows: Iterable[Row]) -> str:
    """Return a Markdown table."""
    rule = ("---",) * len(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def escaped(text: str) -> str:
    """Return plain text in a form that Markdown does not read as markup."""
    text = text.replace("<", "&lt;").replace("|", "&#124;")
    return text.replace("*", r"\*").replace("][", r"]\[")


def argument_row(action: argparse.Action) -> Row:
    """Return how one argument is typed, and its help."""
    words = list(action.option_strings)
    if action.choices:
        words.append("{" + ",".join(action.choices) + "}")
    elif action.nargs != 0:
        # A bar would end the table's cell.
        words.append(str(action.metavar or action.dest.upper()).replace("|", " or "))
    if action.nargs in ("+", "*"):
        words.append("…")

    notes = [escaped(action.help)] if action.help else []
    if action.choices and action.default:
        notes.append(f"default: {action.default}")
    if action.option_strings and action.required:
        notes.append("required")
    if action.nargs == "?":
        notes.append("optional")
    return f"`{' '.join(words)}`", "; ".join(notes)


def printed_help(command: str) -> str:
    """Return the help of `train` or `check` as a block of code."""
    with redirect_stdout(io.StringIO()) as output:
        import_module(f"glasswave.cli.{command}").run(["--help"])
    return f"```text\n{output.getvalue()}```"


def command_sections() -> Iterator[str]:
    """Yield a section for each command. Tables stand in for argparse's help, whose layout varies with Python."""
    subcommands = next(action for action in command_parser()._actions if action.dest == "command")
    for name, parser in subcommands.choices.items():
        yield f"### `glasswave {name}`"
        if name in HYDRA_COMMANDS:
            yield printed_help(name)
            continue
        yield parser.description
        rows = [argument_row(action) for action in parser._actions if action.dest != "help"]
        yield table(("Argument", "Meaning"), rows)


def key_rows(mapping: yaml.MappingNode, lines: list[str], prefix: str) -> Iterator[Row]:
    """Yield each key of a YAML mapping with its default and its comment. `lines` are those of the whole file."""
    for key, value in mapping.value:
        # `protocol.name` is a real option, unlike the `name` beside a `_target_`.
        if key.value in INTERNAL_KEYS and prefix != "protocol.":
            continue
        is_mapping = isinstance(value, yaml.MappingNode)
        if is_mapping and not prefix:
            yield from key_rows(value, lines, f"{key.value}.")
            continue
        comment = re.search(r"\s# (.*)", lines[key.start_mark.line])
        meaning = escaped(comment[1]) if comment else ""
        yield f"`{prefix}{key.value}`", f"`{one_line(value)}`", meaning


def one_line(node: yaml.Node) -> str:
    """Return a YAML value on one line."""
    if isinstance(node, yaml.MappingNode):
        return "{" + ", ".join(f"{key.value}: {one_line(value)}" for key, value in node.value) + "}"
    if isinstance(node, yaml.SequenceNode):
        return "[" + ", ".join(one_line(item) for item in node.value) + "]"
    return node.value


def config_file(path: Path, prefix: str) -> Iterator[str]:
    """Yield the opening comment of a file in conf/, its default feature set, and the table of its keys."""
    text = path.read_text(encoding="utf-8")
    lines = text.splitlines()
    if lines[0].startswith("# @package _global_"):
        # Such a file spells out its own sections.
        prefix = ""
    elif lines[0].startswith("# "):
        yield escaped(lines[0].removeprefix("# "))
    default_features = re.search(r"override /features: (\w+)", text)
    if default_features:
        yield f"Its default is `features={default_features[1]}`."
    yield table(("Key", "Default", "Meaning"), key_rows(yaml.compose(text), lines, prefix))


def commands_and_keys() -> Iterator[str]:
    """Yield the blocks of commands.md."""
    conf = ROOT / "conf"
    yield "## Commands"
    yield from command_sections()
    yield "## General keys"
    yield from config_file(conf / "config.yaml", "")
    yield "## Trainer keys"
    yield from config_file(conf / "trainer" / "default.yaml", "trainer.")
    for group, heading in (("data", "Data sources"), ("features", "Feature sets"), ("model", "Models")):
        yield f"## {heading}"
        for path in sorted((conf / group).glob("*.yaml")):
            yield f"### `{group}={path.stem}`"
            yield from config_file(path, f"{group}.")


def current_pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    generated = {
        REFERENCE / "commands.md": commands_and_keys(),
        REFERENCE / "glossary.md": [table(("Measure", "Meaning"), GLOSSARY.items())],
    }
    pages = {}
    for path, blocks in generated.items():
        introduction = path.read_text(encoding="utf-8").partition(MARKER)[0]
        pages[path] = "\n\n".join([introduction.rstrip(), MARKER, *blocks]) + "\n"
    return pages


if __name__ == "__main__":
    for page, content in current_pages().items():
        page.write_text(content, encoding="utf-8")
