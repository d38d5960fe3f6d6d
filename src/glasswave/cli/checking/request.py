"""The words that `glasswave check` takes, which may be those of a `train` command, and the words that it prints."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from glasswave.cli.hydra_support.overrides import PATH_KEYS, TEXT_KEYS, prepared
from glasswave.cli.hydra_support.unknown_keys import GROUPS, known_keys, unknown_key_message
from glasswave.config import CONF, packaged, read_yaml
from glasswave.errors import GlasswaveError

_HYDRA_KEYWORDS = ("null", "true", "false", "inf", "nan")
# The config sections that decide what `check` shows.
HEEDED = ("data", "preprocess", "protocol")


@dataclass
class Request:
    """What the user asked `check` to look at.

    `ignored` are the words that change only the training.
    """

    place: Path | None = None
    overrides: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    search_path: list[str] = field(default_factory=list)
    lists_options: bool = False

    @classmethod
    def of(cls, words: list[str]) -> "Request":
        """Sort the command-line words into the path, the overrides and those that are ignored."""
        training = {*read_yaml(CONF / "config.yaml"), *GROUPS} - set(HEEDED)
        request = cls()
        rest = iter(words)
        for word in rest:
            key, equals, value = word.partition("=")
            if key in ("--config-dir", "-cd"):
                folder = Path(value or next(rest, "")).expanduser().absolute()
                request.search_path = [as_word("hydra.searchpath", [f"file://{folder}"])]
                request.ignored += [key, str(folder)]
            elif key in ("--cfg", "-c"):
                request.lists_options = bool(value or next(rest, "job"))
            elif word in ("-m", "--multirun") or (equals and re.split(r"[./@]", key.lstrip("+"))[0] in training):
                request.ignored.append(word)
            elif word.startswith("-"):
                raise GlasswaveError(f"glasswave check has no flag {word}. See glasswave check --help.")
            elif request.place is None and (not equals or _exists(word)):
                request.place = Path(word).expanduser()
            else:
                request.overrides.append(word)
        request._resolve()
        return request

    def _resolve(self) -> None:
        """Refuse words that contradict each other, and take a lone `data.path` as the path to recognise."""
        parsed = OverridesParser.create().parse_overrides([prepared(word, sweep=False) for word in self.overrides])
        if {"-m", "--multirun"} & set(self.ignored):
            swept = [override.key_or_group for override in parsed if override.is_sweep_override()]
            if swept:
                raise GlasswaveError(f"glasswave check looks at one dataset, so give {swept[0]} one value.")
        keys = {override.key_or_group for override in parsed}
        if self.place is not None and {"data", "data.path"} & keys:
            raise GlasswaveError(f"Give either the path alone, or data=SOURCE with data.path={self.place}.")
        if self.place is None and "data.path" in keys and not {"data", "experiment"} & keys:
            self.place = Path(self.data_keys()["path"] or ".")
            self.overrides = [word for word in self.overrides if not word.startswith("data.path=")]

    def check_spelling(self) -> None:
        """Refuse a mistyped key or choice before any file is read, so that it cannot get into the printed command."""
        words = [*self.overrides, *self.ignored]
        # The user's own config files may bring any key.
        if self.search_path or any(word.startswith(("experiment=", "+")) for word in words):
            return
        known = known_keys({})
        for key, _, value in (word.partition("=") for word in words if not word.startswith(("-", "~", "hydra"))):
            if key in GROUPS and value.isidentifier() and value != "null":
                packaged(key, value)
            elif not _is_known(key, known):
                raise GlasswaveError(unknown_key_message(key, words))

    def data_keys(self) -> dict[str, Any]:
        words = [prepared(word, sweep=False) for word in self.overrides if word.startswith("data.")]
        parsed = OverridesParser.create().parse_overrides(words)
        return {one.key_or_group.removeprefix("data."): one.value() for one in parsed if not one.is_sweep_override()}


def _is_known(key: str, known: list[str]) -> bool:
    """Return whether `key` is an option, a whole section, or an entry within an option."""
    option = ".".join(key.split(".")[:2])
    return any(option in (other, other.partition(".")[0]) for other in known)


def _exists(word: str) -> bool:
    try:
        return Path(word).expanduser().exists()
    except OSError:
        return False


def _as_key(text: str) -> str:
    """Escape a dictionary's key, which Hydra does not take in quotes."""
    return re.sub(r"([\\()\[\]{}:=, ])", r"\\\1", text)


def _in_grammar(value: Any) -> str:
    """Return a value as Hydra's override grammar writes it."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{_as_key(key)}:{_in_grammar(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_in_grammar, value))}]"
    if not isinstance(value, str):
        return f"{value:.10g}"
    is_word_or_number = re.fullmatch(r"[A-Za-z]\w*|0|[1-9]\d*", value, re.ASCII)
    bare = is_word_or_number and value.lower() not in _HYDRA_KEYWORDS
    return value if bare else QuotedString(value, Quote.double).with_quotes()


def as_word(key: str, value: Any) -> str:
    """Return the override that gives `key` this value.

    It has double quotes, to sit inside the single ones of the shell.
    """
    return f"{key}={value if key in (*PATH_KEYS, *TEXT_KEYS) else _in_grammar(value)}"
