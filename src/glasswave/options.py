"""Checks configuration values against the annotations of whatever receives them."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from glasswave.errors import GlasswaveError, listing, warn

T = TypeVar("T")

Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    # YAML reads a folder or a label named 2024 as a number.
    return TypeAdapter(annotation, config=ConfigDict(coerce_numbers_to_str=True))


def checked(key: str, value: Any, annotation: Any) -> Any:
    """Return `value` as its `annotation` has it, or raise an error that names the config `key`."""
    try:
        result = _adapter(annotation).validate_python(value)
    except ValidationError as error:
        reasons = dict.fromkeys(problem["msg"].removeprefix("Input ") for problem in error.errors())
        raise GlasswaveError(f"{key}={value!r} is not valid: {'; or '.join(reasons)}.") from None
    if value is True and type(result) in (int, float):
        warn(f"{key}=true is read as the number 1. Give the number that you mean.")
    return result


def call_checked(target: Callable[..., T], section: str, options: Mapping[str, Any], **given: Any) -> T:
    """Call `target` with the user's `options` of one config section, and the trusted arguments `given`."""
    parameters = {name: p for name, p in inspect.signature(target).parameters.items() if name not in given}
    if unknown := sorted(options.keys() - parameters.keys()):
        raise GlasswaveError(f"There is no option {section}.{unknown[0]}. Choose from: {listing(parameters, 40)}.")
    values = {name: checked(f"{section}.{name}", v, parameters[name].annotation) for name, v in options.items()}
    return target(**given, **values)
