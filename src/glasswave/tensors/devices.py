"""Which devices to compute on, and whether they work."""

import re
import warnings
from functools import cache
from typing import Literal

import torch

from glasswave.errors import GlasswaveError, listing, warn

CPU = torch.device("cpu")
Devices = int | list[int] | Literal["auto"]


def has_float64(device: torch.device) -> bool:
    return device.type != "mps"


def _first_line(problem: object) -> str:
    return (str(problem).strip() or type(problem).__name__).splitlines()[0].rstrip(". ")


@cache
def _cuda_devices() -> tuple[int, str | None]:
    """Return the number of CUDA devices, and the reason if a faulty driver hides them.

    torch tells that by a warning, and only once.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            count = torch.cuda.device_count() if torch.cuda.is_available() else 0
    except Exception as error:
        return 0, _first_line(error)
    return count, _first_line(caught[0].message) if caught and not count else None


@cache
def _fault(device: torch.device) -> str | None:
    """Return why a tiny kernel fails on the device, or None if it works.

    The card may be one that this torch was not built for, or taken, or full.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ones = torch.ones(2, 2, dtype=torch.float32, device=device)
            (ones @ ones).sum().item()
    except Exception as error:  # torch raises RuntimeError, AssertionError and classes of its own.
        return _first_line(error)
    return None


@cache
def _note_once(message: str) -> None:
    warn(message)


def _indices(devices: Devices, count: int) -> list[int]:
    """Return the indices that `trainer.devices` means among `count` devices."""
    if devices in ("auto", -1):
        return list(range(count))
    indices = list(range(devices)) if isinstance(devices, int) else [int(index) for index in devices]
    if not indices or not all(0 <= index < count for index in indices):
        raise GlasswaveError(
            f"trainer.devices={devices} does not fit the {count} visible here: {listing(range(count))}. "
            "Give a count, a list of those indices, or auto."
        )
    return list(dict.fromkeys(indices))


def _working(asked: list[torch.device], setting: str, *, strict: bool) -> list[torch.device]:
    """Return those of the devices that work, or else the CPU. If `strict`, a faulty one is an error."""
    faults = {device: fault for device in asked if (fault := _fault(device))}
    working = [device for device in asked if device not in faults] or [CPU]
    if faults:
        problem = f"{listing(faults)} is visible but unusable ({next(iter(faults.values()))})"
        if strict:
            raise GlasswaveError(f"{setting}, but {problem}. Check the driver and the build of torch, or use cpu.")
        _note_once(f"{problem}. Computing on {listing(working)}.")
    return working


def _choose(accelerator: str, devices: Devices, setting: str) -> list[torch.device]:
    """Return the working devices of an accelerator. `setting` names the user's choice in messages."""
    if accelerator == "cpu":
        return [CPU]
    count, fault = (0, None) if accelerator == "mps" else _cuda_devices()
    if count:
        asked = [torch.device("cuda", index) for index in _indices(devices, count)]
        return _working(asked, setting, strict=accelerator != "auto")
    if accelerator == "auto":
        if fault:
            _note_once(f"CUDA is unusable ({fault}). Computing on cpu.")
        return [CPU]
    if accelerator != "cuda" and torch.backends.mps.is_available():
        return _working([torch.device("mps", index) for index in _indices(devices, 1)], setting, strict=True)
    kind = "MPS" if accelerator == "mps" else "CUDA"
    reason = f" ({fault})" if fault else ""
    raise GlasswaveError(f"{setting}, but torch finds no {kind} device{reason}. Use auto.")


def choose_devices(accelerator: str = "auto", devices: Devices = 1) -> list[torch.device]:
    """Return the devices that Lightning's two settings mean, each tried out. `auto` is CUDA, or else the CPU."""
    return _choose(accelerator, devices, f"trainer.accelerator={accelerator}")


def named_device(name: str | torch.device) -> torch.device:
    """Return the device that `--device` names."""
    if not (parts := re.fullmatch(r"(auto|cpu|gpu|cuda|mps)(?:(?<=cuda):(\d+)|(?<=mps):0)?", str(name))):
        raise GlasswaveError(f"There is no device {str(name)!r}. Choose from: auto, cpu, cuda, cuda:N, mps.")
    index = int(parts[2] or 0)
    if index and 0 < (count := _cuda_devices()[0]) <= index:
        raise GlasswaveError(f"There is no device {name}. Choose from: {listing(f'cuda:{n}' for n in range(count))}.")
    return _choose(parts[1], [index], f"The device is {name}")[0]
