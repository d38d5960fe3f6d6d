"""YAML as plain data, in which every value knows its line.

PyYAML only parses the text. It constructs no object and guesses no type, so `no` and `010` stay as they were typed
until the reader asks for a text or a number.
"""

import codecs
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from glasswave.config import did_you_mean
from glasswave.errors import GlasswaveError, listing

MAX_BYTES = 200_000
MAX_ITEMS = 2000
# Aliases can make a few lines stand for billions of values.
MAX_PLAIN_VALUES = 5000
MAX_PLAIN_DEPTH = 6
MAX_SHOWN_LETTERS = 120

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PLAIN_TAGS = tuple(f"tag:yaml.org,2002:{name}" for name in ("str", "seq", "map"))
_NULLS = ("", "~", "null", "Null", "NULL")
# What word processors put in place of a minus sign.
_MINUS_SIGNS = str.maketrans("−–", "--")


def shown(text: str) -> str:
    """Return a file's text for a message: quoted, not too long, and with control characters spelt out."""
    return repr(text if len(text) <= MAX_SHOWN_LETTERS else f"{text[:MAX_SHOWN_LETTERS]}…")


@dataclass(frozen=True)
class Value:
    """One value of a YAML file. `name` is what messages call it, and `line` counts from 1."""

    path: Path
    node: yaml.Node
    name: str
    line: int

    def error(self, problem: str) -> GlasswaveError:
        """Return the error for a mistake in this value."""
        return GlasswaveError(f"{self.path}, line {self.line}: {problem}")

    def _inner(self, node: yaml.Node, name: str, line: int | None = None) -> "Value":
        value = Value(self.path, node, name, line or node.start_mark.line + 1)
        if node.tag not in _PLAIN_TAGS:
            raise value.error(f"A card is plain data, and takes no YAML tag. Remove {shown(node.tag)}.")
        return value

    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    def _is_unquoted(self) -> bool:
        return isinstance(self.node, yaml.ScalarNode) and not self.node.style

    def is_null(self) -> bool:
        return self._is_unquoted() and self.node.value in _NULLS

    def items(self, example: str) -> list["Value"]:
        """Return the items of a list. `example` shows such a list, if this is none."""
        if not self.is_list():
            raise self.error(f"{self.name} must be a list, such as {example}.")
        if len(self.node.value) > MAX_ITEMS:
            raise self.error(f"{self.name} has more than {MAX_ITEMS} items.")
        return [self._inner(node, self.name) for node in self.node.value]

    def entries(self, allowed: Collection[str] | None = None) -> dict[str, "Value"]:
        """Return the values of a mapping by their keys. No key may come twice, or be outside `allowed`."""
        if not self.is_mapping():
            keys = f" The keys are: {listing(allowed, 20)}." if allowed else ""
            raise self.error(f"{self.name} must consist of `key: value` pairs, with a space after each colon.{keys}")
        entries: dict[str, Value] = {}
        for key_node, node in self.node.value:
            key_value = self._inner(key_node, "A key")
            key = key_value.text()
            if key in entries:
                raise key_value.error(f"{shown(key)} is given twice, here and in line {entries[key].line}.")
            if allowed is not None and key not in allowed:
                raise key_value.error(
                    f"There is no key {shown(key)} here.{did_you_mean(key, allowed)} "
                    f"Choose from: {listing(allowed, 20)}."
                )
            entries[key] = self._inner(node, key if key.isprintable() else shown(key), key_value.line)
        return entries

    def text(self) -> str:
        """Return a single value as it was typed."""
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error(f"{self.name} must be a single value. Put quotes around a text with a colon or brackets.")
        return str(self.node.value)

    def number(self) -> float:
        """Return a finite decimal number. `1e3` is a thousand, and `010` is ten."""
        text = self.text().strip().translate(_MINUS_SIGNS)
        if _NUMBER.fullmatch(text) and math.isfinite(float(text)):
            return float(text)
        if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
            remedy = "Write a decimal point for the comma, and no separator of thousands."
        elif re.search(r"[0-9][;\s]+[-+]?[0-9]", text):
            remedy = "Put commas between the numbers of a list."
        else:
            remedy = "Write it like 12, -0.5 or 2e-3, without a unit."
        raise self.error(f"{shown(self.text())} in {self.name} is no finite number. {remedy}")

    def joined_numbers(self) -> list[str]:
        """Return the neighbours in a list that look like one number with a decimal comma, such as "1,5"."""
        nodes = self.node.value if self.is_list() else []
        return [
            f"{left.value},{right.value}"
            for left, right in pairwise(nodes)
            if right.start_mark.index == left.end_mark.index + 1
            and re.fullmatch(r"[-+]?[0-9]+,[0-9]+", f"{left.value},{right.value}")
        ]

    def plain(self) -> Any:
        """Return a setting as lists, dicts, numbers, booleans, None and texts."""
        remaining = iter(range(MAX_PLAIN_VALUES))

        def convert(value: Value, depth: int) -> Any:
            if next(remaining, None) is None or depth > MAX_PLAIN_DEPTH:
                raise self.error(f"{self.name} is far too large or too deeply nested for a setting.")
            if value.is_list():
                return [convert(item, depth + 1) for item in value.items("[1, 2]")]
            if value.is_mapping():
                return {self._printable(key): convert(item, depth + 1) for key, item in value.entries().items()}
            return value._scalar()

        return convert(self, 0)

    def _printable(self, text: str) -> str:
        if not text.isprintable():
            raise self.error(f"{shown(text)} in {self.name} has a control character. Remove it.")
        return text

    def _scalar(self) -> Any:
        text = self._printable(self.text())
        if not self._is_unquoted():
            return text
        if self.is_null():
            return None
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        if _NUMBER.fullmatch(text):
            return int(self.number()) if text.lstrip("+-").isdigit() else self.number()
        return text


def read_document(path: Path) -> Value:
    """Parse a YAML file, and return its one document."""
    text = _read_text(path)
    try:
        node = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise GlasswaveError(f"{path}, line {line}: There is a control character. Save it as plain text.") from None
    except (RecursionError, ValueError, OverflowError):
        raise GlasswaveError(f"{path} is no card: it is nested too deeply, or has an impossible escape.") from None
    if node is None:
        raise GlasswaveError(f"{path} is empty. `glasswave export RUN --format card` writes a card to start from.")
    return Value(path, node, "The card", 1)._inner(node, "The card")


def _read_text(path: Path) -> str:
    """Return the file's text from UTF-8, UTF-16 or Windows-1252, with plain spaces and line ends."""
    if not path.is_file():
        raise GlasswaveError(
            f"model.card: {path} is no file. `glasswave export RUN --format card --out card.yaml` writes one."
        )
    if path.stat().st_size > MAX_BYTES:
        raise GlasswaveError(f"{path} is no card: it has more than {MAX_BYTES // 1000} kB.")
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Text that was pasted from a document may have no-break spaces, and tabs at the ends of its lines.
        lines = re.split(r"\r\n?|\n", text.replace("\xa0", " "))
        return "\n".join(line.rstrip(" \t") for line in lines)
    raise GlasswaveError(f"{path} is no text. Save the card as UTF-8.")


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> GlasswaveError:
    """Return PyYAML's error with its line, and a likely remedy."""
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    # An open bracket or quote is noticed only on a later line.
    is_unclosed = any(word in (error.context or "") for word in ("flow", "quoted", "simple key"))
    if is_unclosed and error.context_mark:
        line = error.context_mark.line + 1
    if "\t" in text.split("\n")[line - 1]:
        remedy = "Use spaces in place of tabs."
    else:
        remedy = "Check its brackets, quotes and indentation, and the space after each colon."
    return GlasswaveError(f"{path}, line {line}: This is not valid YAML ({error.problem}). {remedy}")
