"""Keeps commands working that name no model or feature set, but set options of the one that used to be the default."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

from omegaconf import OmegaConf

from glasswave.compat.defaults import FORMER_FEATURES, implied_features, implied_model, selection_keys
from glasswave.config import CONF, DEFAULT_MODEL, choices

_COMMENT = re.compile(r"(^|\s)#.*")
# An entry of a defaults list that brings in another file, such as `- shared/wars` or `- experiment: mine`.
_INCLUDED = re.compile(r"^\s*-\s*(?:override\s+)?([\w/.-]{1,99})(?::[ \t]*([\w/.-]{1,99}))?[ \t]*$", re.MULTILINE)
_RESOLVER = "default_features"


def _chosen_files(flags: list[str], overrides: list[str]) -> Iterator[str]:
    """Yield the text of each YAML file that the command picks, such as an experiment in the user's --config-dir.

    Those that they include come too. The packaged defaults are no choice of the user's, and are left out.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", type=Path, nargs="?")
    parser.add_argument("--config-name", "-cn", nargs="?")
    given = parser.parse_known_args([flag for flag in flags if flag != "-c"])[0]
    names = [given.config_name] if given.config_name not in (None, "config", "config.yaml") else []
    for group, _, values in (word.lstrip("+").partition("=") for word in overrides):
        names += [
            f"{group}/{value}"
            for value in values.split(",")
            if re.fullmatch(r"[\w/]+/[\w.-]{1,99}", f"{group}/{value}")
        ]
    seen = {path.resolve() for path in (CONF / "config.yaml", *CONF.glob("model/*.yaml"))}
    while names:
        name = names.pop().removesuffix(".yaml")
        for path in (folder / f"{name}.yaml" for folder in (given.config_dir, CONF) if folder):
            if path.is_file() and path.resolve() not in seen:
                seen.add(path.resolve())
                yield (text := _COMMENT.sub("", path.read_text(encoding="utf-8", errors="replace")) + "\n")
                names += [
                    Path(name).parent.joinpath(*entry).as_posix().lstrip("/") for entry in _INCLUDED.findall(text)
                ]


def _named(group: str, overrides: list[str], files: list[str]) -> bool:
    """Return whether a word, a defaults list or a sweep's parameters choose from the group."""
    in_file = re.compile(rf"^(\s*-\s*(override\s+)?/?{group}\s*:|[ \t]+{group}[ \t]*:[ \t]*\w)", re.MULTILINE)
    words = (re.match(rf"[+~]*(hydra\.sweeper\.params\.)?{group}(=|$)", word) for word in overrides)
    return any(words) or any(map(in_file.search, files))


def _keys(group: str, overrides: list[str], files: list[str]) -> list[str]:
    """Return the keys of a group that the overrides or the files set."""
    block = re.compile(rf"^{group}\s*:(.*\n(?:(?:[ \t].*)?\n)*)", re.MULTILINE)
    nested = [key for text in files for lines in block.findall(text) for key in re.findall(r"\w+", lines)]
    return re.findall(rf"\b{group}\.\w+", " ".join(overrides + files)) + [f"{group}.{key}" for key in nested]


def _features_of(model: str, *keys: str) -> str:
    # A model of the user's own that names no set has that of config.yaml.
    return implied_features(model, keys) if model in choices("model") else "dwt_stats"


def _former_features(overrides: list[str], files: list[str]) -> list[str]:
    """Return the override that chooses a former default feature set, if the command sets one of its keys."""
    selections = " ".join(text for text in overrides + files if "select" in text)
    given = _keys("features", overrides, files) + _keys("augment", overrides, files) + selection_keys(selections)
    keys = [
        key
        for key in dict.fromkeys(given)
        if any(implied_features(model, [key]) != implied_features(model, []) for model in FORMER_FEATURES)
    ]
    if not keys or _named("features", overrides, files):
        return []
    model = next((word.removeprefix("model=") for word in reversed(overrides) if word.startswith("model=")), None)
    if model in choices("model"):
        return [f"features={implied_features(model, keys)}"]
    # Only Hydra knows the model of each job. Launchers carry the resolver into their processes.
    OmegaConf.register_new_resolver(_RESOLVER, _features_of, replace=True)
    return [f"features='${{{_RESOLVER}:${{model}},{','.join(keys)}}}'"]


def implied_overrides(flags: list[str], overrides: list[str]) -> list[str]:
    """Return the overrides that choose a former default model or feature set, where the command needs one.

    Hydra refuses an unknown key before any of our code sees the config, so this reads the words themselves.
    """
    files = list(_chosen_files(flags, overrides))
    if _named("model", overrides, files):
        return _former_features(overrides, files)
    return [] if (model := implied_model(_keys("model", overrides, files))) == DEFAULT_MODEL else [f"model={model}"]
