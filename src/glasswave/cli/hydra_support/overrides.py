"""Makes typed paths and names safe for Hydra's override grammar, and its errors plain."""

import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException

from glasswave.cli.hydra_support.unknown_keys import unknown_key_message
from glasswave.config import did_you_mean
from glasswave.errors import GlasswaveError

PATH_KEYS = ("data.path", "model.card", "hydra.run.dir", "hydra.sweep.dir")
TEXT_KEYS = ("data.subject_pattern", "data.label_pattern", "data.background")


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def prepared(word: str, sweep: bool) -> str:
    """Return an override with the quotes that make Hydra take paths and patterns as they were typed.

    In a sweep, commas separate paths unless the whole text names one that exists.
    """
    key, equals, value = word.partition("=")
    if word.startswith("-") or (not equals and word.startswith("~")):
        return word
    if not equals:
        raise GlasswaveError(
            f"{word!r} is no option. Options are key=value; put quotes around a path with spaces. "
            "`glasswave check DIR` finds the options for a folder."
        )
    plain = value not in ("", "null") and not (value[0] == value[-1] and value[0] in "'\"")
    if plain and key.lstrip("+") in PATH_KEYS:
        several = sweep and key in ("data.path", "model.card") and not Path(value).expanduser().exists()
        paths = [str(Path(part).expanduser()) for part in (value.split(",") if several else [value])]
        return f"{key}={','.join(map(_quoted, paths))}"
    if plain and key in TEXT_KEYS:
        return f"{key}={_quoted(value)}"
    try:
        OverridesParser.create().parse_overrides([word])
    except HydraException:
        example = {"[": "['a b','c']", "{": "{name:['a b']}"}.get(value[:1], _quoted(value))
        raise GlasswaveError(
            f"Hydra cannot read {word}. Text with spaces, commas, = or letters beyond ASCII needs single quotes "
            f'inside double ones: "{key}={example}"'
        ) from None
    return word


def plain_message(error: Exception, words: Sequence[str] = ()) -> str:
    """Reword Hydra's error about the command line `words`."""
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        extras = " The extras joblib, optuna and slurm add more." if group.startswith("hydra/") else ""
        guess = did_you_mean(name, error.options)
        return f"There is no {group}={name}.{guess} Choose from: {', '.join(error.options)}.{extras}"
    if unknown := re.match(r"Could not override '(.*?)'", text):
        return unknown_key_message(unknown[1], words)
    if ambiguous := re.match(r"Ambiguous value for argument '(.*?)=(.*)'", text):
        key, value = ambiguous.groups()
        return f'{key}={value} has commas. Add -m to sweep over the values, or write a list as "{key}=[{value}]".'
    return " ".join(text.split("\n\n")[0].split())
