"""Names the jobs of a sweep by the overrides that vary, such as `model=gmdh,seed=1`."""

import re
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

# Hydra gives a job its own values, but does not say which of them were swept. These entries of `hydra.job.env_set` list
# the keys of the command line, and reach the jobs of every launcher.
SWEPT_KEYS = "GLASSWAVE_SWEPT_KEYS"
FIXED_KEYS = "GLASSWAVE_FIXED_KEYS"
# Windows allows 260 characters for a whole path, and other systems 255 bytes for each part.
MAX_NAME_BYTES = 100
MAX_VALUE_CHARACTERS = 32


def _varies(override: Override) -> bool:
    value = override.value()
    return len(value.list) > 1 if isinstance(value, ChoiceSweep) else override.is_sweep_override()


def _swept_and_fixed(overrides: list[str]) -> tuple[set[str], set[str]]:
    """Return the keys that take several values, and those that take one. Of two overrides of a key, the last counts."""
    varies = {each.key_or_group: _varies(each) for each in OverridesParser.create().parse_overrides(overrides)}
    swept = {key for key in varies if varies[key]}
    return swept, varies.keys() - swept


def naming_overrides(overrides: list[str]) -> list[str]:
    """Return the overrides that tell each job which of the command line's `overrides` vary."""
    try:
        swept, fixed = _swept_and_fixed(overrides)
    except HydraException:
        return []  # Hydra will report it.
    entries = {SWEPT_KEYS: swept, FIXED_KEYS: fixed}
    return [f"++hydra.job.env_set.{entry}='{' '.join(sorted(keys))}'" for entry, keys in entries.items() if keys]


def job_name(hydra: DictConfig) -> str:
    """Return the name of the job that has this `hydra` config. It is empty if nothing varies."""
    config: Any = OmegaConf.to_container(hydra, resolve=False)
    entries = config["job"]["env_set"]
    # A config file can sweep too, but the command line wins.
    parameters = config["sweeper"].get("params") or {}
    _, fixed = _swept_and_fixed([f"{key}={values}" for key, values in parameters.items()])
    fixed -= set(entries.get(SWEPT_KEYS, "").split())
    fixed |= set(entries.get(FIXED_KEYS, "").split())
    overrides = OverridesParser.create().parse_overrides(config["overrides"]["task"])
    return folder_name({each.key_or_group: each.value() for each in overrides if each.key_or_group not in fixed})


def _safe(text: str) -> str:
    """Return the text with an underscore in place of all that a path or a shell might read as more than a name."""
    return re.sub(r"(?:[^\w.+-]|\.{2,})+", "_", text).strip("_.")


def _value_text(value: Any) -> str:
    """Return a value in short: a list's items joined by underscores, and a float to six digits."""
    if isinstance(value, dict):
        value = [part for item in value.items() for part in item]
    if isinstance(value, list):
        return "_".join(map(_value_text, value))
    if isinstance(value, float):
        return f"{value:g}"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return _safe(str(value))


def folder_name(settings: dict[str, Any]) -> str:
    """Return `key=value,key=value` in a form that can name a folder on any system. Two results may be equal."""
    # Paths differ at their end.
    parts = [f"{_safe(key)}={_value_text(value)[-MAX_VALUE_CHARACTERS:]}" for key, value in settings.items()]
    return ",".join(parts).encode()[:MAX_NAME_BYTES].decode(errors="ignore").rstrip(".,")
