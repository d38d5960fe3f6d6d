"""The variables of a MATLAB file of any version, through pymatreader, and the cells and structs among them."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pymatreader


def load(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dict(pymatreader.read_mat(path, names))


def structs(variables: dict[str, Any], name: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """The file's variables as one struct, and all below it but FieldTrip's history."""
    yield name, variables
    for key, value in variables.items():
        if isinstance(value, dict) and key != "cfg":
            yield from structs(value, f"{name}.{key}".lstrip("."))


def items(value: Any) -> list[Any]:
    """A cell or vector as a list; pymatreader gives one of a single element as that element."""
    if value is None:
        return []
    return list(value) if isinstance(value, list) or np.ndim(value) else [value]


def field(struct: Any, key: str) -> list[Any]:
    """One field of each element of a struct array; nothing where either is absent."""
    if isinstance(struct, list):
        return [element[key] for element in struct if isinstance(element, dict) and key in element]
    return items(struct.get(key)) if isinstance(struct, dict) else []
