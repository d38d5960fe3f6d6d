"""What to tell a user who typed a key that the configuration does not have."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from glasswave.config import CONF, FIXED_KEYS, choices, did_you_mean, packaged, read_yaml

GROUPS = ("data", "features", "model", "trainer")


def _dotted(sections: Mapping[str, Any]) -> list[str]:
    """Return the keys of config sections as users type them, such as `model.max_lines`."""
    keys = []
    for section, content in sections.items():
        if isinstance(content, dict):
            # A group's name is chosen as `model=NAME`, but `protocol.name` is an option like any other.
            fixed = FIXED_KEYS if section in GROUPS else ()
            keys += [f"{section}.{name}" for name in content if name not in fixed]
        elif section != "defaults":
            keys.append(section)
    return keys


def _keys_of(group: str, choice: str) -> list[str]:
    content = packaged(group, choice)
    return _dotted(content if group == "model" else {group: content})


def known_keys(chosen: Mapping[str, str]) -> list[str]:
    """Return the packaged keys. A group that `chosen` does not settle gives those of all its choices."""
    keys = [*GROUPS, "experiment", *_dotted(read_yaml(CONF / "config.yaml"))]
    for group in GROUPS:
        for choice in [chosen[group]] if chosen.get(group) in choices(group) else choices(group):
            keys += _keys_of(group, choice)
    return list(dict.fromkeys(keys))


def unknown_key_message(key: str, words: Sequence[str]) -> str:
    """Say that `key` is no option, and what the user who typed these `words` may have meant."""
    typed = {name: value for name, _, value in (word.partition("=") for word in words)}
    group = key.partition(".")[0]
    owners = [choice for choice in choices(group) if key in _keys_of(group, choice)] if group in GROUPS else []
    sources = f"{group}={', '.join(owners)}"
    if owners and group == "data" and "data" not in typed:
        folder = shlex.quote(typed.get("data.path") or "DIR")
        return (
            f"There is no option {key} without a data source. Add one of {sources}; "
            f"or let `glasswave check {folder}` find the command."
        )
    if owners:
        return f"There is no option {key} here. It belongs to {sources}."
    guess = did_you_mean(key, known_keys(typed))
    return f"There is no option {key}.{guess} Add --cfg job, without it, to list the options."
