"""Load a MATLAB file of any version with pymatreader, and access its structs and cell arrays."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pymatreader


def load_mat(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """Return the variables of a MATLAB file: those in `names`, or all. A struct becomes a dict."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dict(pymatreader.read_mat(path, names))


def walk_structs(struct: dict[str, Any], name: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a struct and every struct within it, each with its dotted name. FieldTrip's history, `cfg`, is skipped."""
    yield name, struct
    for key, value in struct.items():
        if isinstance(value, dict) and key != "cfg":
            yield from walk_structs(value, f"{name}.{key}".lstrip("."))


def as_list(value: Any) -> list[Any]:
    """Return a cell array or a vector as a list. pymatreader loads one with a single element as that element."""
    if value is None:
        return []
    if isinstance(value, list) or np.ndim(value):
        return list(value)
    return [value]


def field_values(struct: Any, key: str) -> list[Any]:
    """Return the field `key` of each element of a struct array, or an empty list if the struct or field is absent."""
    if isinstance(struct, list):
        return [element[key] for element in struct if isinstance(element, dict) and key in element]
    if isinstance(struct, dict):
        return as_list(struct.get(key))
    return []
