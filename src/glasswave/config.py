"""Finds the packaged Hydra configuration and turns its sections into objects."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from hydra.utils import get_object
from omegaconf import OmegaConf

from glasswave.errors import GlasswaveError, listing
from glasswave.options import call_checked

_PACKAGE = Path(__file__).parent
# A wheel carries conf/ inside the package; a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"

Section = dict[str, Any]
FIXED_KEYS = ("_target_", "name")
DEFAULT_MODEL = "scorecard"
GIVEN_CARD = "glasswave.models.scorecard.given.GivenCard"


def choices(group: str) -> list[str]:
    """Return the names that a config group, such as `model`, can take."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def read_yaml(path: Path) -> Section:
    """Return the content of a YAML file, as a copy that the caller may change."""
    return deepcopy(_parsed(path.read_text(encoding="utf-8")))


@cache
def _parsed(text: str) -> Section:
    """Parse each text once: every fit and every loaded run reads several packaged files."""
    content = OmegaConf.to_container(OmegaConf.create(text))
    assert isinstance(content, dict)
    return {str(key): value for key, value in content.items()}


def did_you_mean(typed: str, known: Iterable[str]) -> str:
    """Return " Did you mean …?" with the known key or name that is nearest to `typed`, or nothing if none is near."""
    section, _, name = typed.casefold().rpartition(".")
    keys = {key: key.casefold().rpartition(".") for key in known}
    # A shared section would make any two keys look alike, so only the names are compared.
    siblings = {own_name: key for key, (own_section, _, own_name) in keys.items() if own_section == section}
    misspelt = [siblings[near] for near in get_close_matches(name, siblings, n=1, cutoff=0.7)]
    misplaced = [key for key, (_, _, own_name) in keys.items() if own_name == name]
    shortened = [key for own_name, key in siblings.items() if len(name) > 2 and own_name.startswith(name)]
    nearest = misplaced or misspelt or shortened or get_close_matches(typed, keys, n=1, cutoff=0.88)
    return f" Did you mean {' or '.join(nearest[:3])}?" if nearest else ""


def packaged(group: str, name: str) -> Section:
    """Return the content of `conf/<group>/<name>.yaml`."""
    if name not in choices(group):
        guess = did_you_mean(str(name), choices(group))
        raise GlasswaveError(f"There is no {group}={name}.{guess} Choose from: {', '.join(choices(group))}.")
    return read_yaml(CONF / group / f"{name}.yaml")


def default_features(model: str) -> str:
    """Return the name of the feature set that the model's YAML file chooses."""
    return str(packaged("model", model)["defaults"][0]["override /features"])


def composed(model: str, features: str | None, options: Mapping[str, Any]) -> Section:
    """Return the training config of a model, with `options` such as `{"model.max_lines": 6}` set in it.

    It does without Hydra's global state, which a caller may be using for itself.
    """
    chosen = packaged("model", model)
    features = features or default_features(model)
    config = {
        "model": chosen["model"],
        "features": packaged("features", features),
        "trainer": packaged("trainer", "default") | chosen.get("trainer", {}),
        **{
            group: read_yaml(CONF / "config.yaml")[group] | chosen.get(group, {})
            for group in ("augment", "context", "preprocess")
        },
    }
    known = [f"{group}.{name}" for group in config for name in config[group] if name not in FIXED_KEYS]
    for key, value in options.items():
        section, _, name = key.partition(".")
        if key not in known:
            near = [other for other in known if other.startswith(f"{section}.")] or known
            raise GlasswaveError(
                f"There is no option {key}.{did_you_mean(key, known)} Choose from: {listing(near, 60)}."
            )
        config[section][name] = value
    return config


def construct(group: str, section: Mapping[str, Any], **given: Any) -> Any:
    """Call the section's `_target_` with its checked options."""
    options = {key: value for key, value in section.items() if key not in FIXED_KEYS}
    if group == "model" and section.get("name") == "scorecard":
        # These two keys choose a class of their own, which passes the others on to the scorecard.
        given_card = {key: options.pop(key, None) for key in ("card", "learn")}
        # Until the file's content has replaced its path, the model is an ordinary scorecard.
        if isinstance(given_card["card"], dict):
            return call_checked(get_object(GIVEN_CARD), group, given_card, scorecard=options, **given)
    return call_checked(get_object(section["_target_"]), group, options, **given)


def stored_section(group: str, stored: Mapping[str, Any]) -> Section:
    """Return a stored config section, with today's defaults for the options that it lacks.

    The class comes from the packaged config, never from what was stored.
    """
    content = packaged(group, stored["name"])
    defaults = content.get(group, content)
    return {**defaults, **stored, "_target_": defaults["_target_"]}


def storable_section(section: Mapping[str, Any]) -> Section:
    """Return a config section without the path of its class, which may change between releases."""
    return {key: value for key, value in section.items() if key != "_target_"}
