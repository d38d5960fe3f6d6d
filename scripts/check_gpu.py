"""Check that every model gives on a GPU what it gives on the CPU, and time both. The EEG is simulated.

    python scripts/check_gpu.py [--device cuda:1] [--models scorecard,mlp] [--windows 2000]

Exits with 1 if any check disagrees, and with 2 if the device is unusable.
"""

import argparse
import copy
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning
from glasswave.config import choices
from glasswave.models.network import Network
from glasswave.models.table import Samples, class_weights
from glasswave.tensors.devices import CPU, named_device

SFREQ, CHANNELS = 128, ("F3", "F4", "O1", "O2")
# The most that the two devices may differ by; docs/how-to/gpu.md says in what.
LIMITS = {"features": 1e-2, "forward": 2e-3, "gradients": 1e-2, "fit": 0.05}
# A gradient far shorter than this is rounding noise, as where all neighbours vote alike.
GRADIENT_FLOOR = 1e-4


class Result(NamedTuple):
    check: str
    difference: float
    cpu_s: float
    device_s: float


def simulated(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Four seconds of noise each, with a rhythm whose frequency gives the class away."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % 3
    cycles = np.array([2.5, 6, 11])[labels, None, None] * np.arange(4 * SFREQ) / SFREQ
    rhythm = np.sin(2 * np.pi * (cycles + rng.random((count, len(CHANNELS), 1))))
    x = rng.lognormal(3, 0.2, (count, 1, 1)) * rhythm + rng.normal(0, 10, rhythm.shape)
    return x.astype(np.float32), labels


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """Of a second call, as the first loads kernels. Each `work` ends with a copy to the CPU, and so waits for a GPU."""
    work()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def fitted(model: str, device: torch.device, x: np.ndarray, y: np.ndarray) -> EEGClassifier:
    options = {"trainer.accelerator": device.type, "trainer.devices": [device.index or 0]}
    return EEGClassifier(model, sfreq=SFREQ, channels=CHANNELS, options=options).fit(x, y)


def gradients(network: Network, x: Tensor, y: Tensor) -> Tensor:
    """Of the training loss by the head's parameters, and of the mean standard score by the signal."""
    device = network.head.growing.device
    x, y = x.to(device).requires_grad_(), y.to(device)
    values = network.features(x)
    loss = network.head.loss(Samples(values.detach(), (y + 1) % 3, class_weights(y, True), y))
    parameters = list(network.head.parameters())
    found = torch.autograd.grad(loss, parameters, materialize_grads=True) if loss.requires_grad else ()
    by_signal = torch.autograd.grad(network.head.scaler(values).mean(), x)[0]
    by_head = torch.cat([x.new_zeros(1), *(part.flatten() for part in found)])
    # Direction and log length, so that a difference is relative.
    sized = [(part.flatten(), part.norm()[None] + GRADIENT_FLOOR) for part in (by_head, by_signal)]
    return torch.cat([torch.cat([part / length, length.log()]) for part, length in sized]).cpu()


def checks(model: str, device: torch.device, windows: int) -> Iterator[Result]:
    (x, y), (unseen, labels) = simulated(windows, 0), map(torch.from_numpy, simulated(windows, 1))
    (here, cpu_s), (there, device_s) = (timed(lambda d=d: fitted(model, d, x, y)) for d in (CPU, device))
    reference, moved = here.module_, copy.deepcopy(here.module_).to(device)

    def compare(check: str, work: Callable[[Network], Any], difference: Callable[[Any], Any]) -> Result:
        (expected, first_s), (found, second_s) = (timed(lambda n=n: work(n)) for n in (reference, moved))
        return Result(check, float(difference(found - expected)), first_s, second_s)

    def nearly_largest(gaps: Any) -> float:
        """Rounding may put a rare value on the other side of a cut or of a tie."""
        return float(np.quantile(np.abs(np.asarray(gaps)), 0.995))

    values = reference.values(unseen)
    yield compare("features", lambda n: reference.head.scaler(n.values(unseen).cpu()), nearly_largest)
    yield compare("forward", lambda n: n.decide(values).probabilities, nearly_largest)
    yield compare("gradients", lambda n: gradients(n, unseen[:64].clone(), labels[:64]), torch.norm)
    yield Result("fit", float(np.mean(here.predict(unseen.numpy()) != there.predict(unseen.numpy()))), cpu_s, device_s)


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--device", default="auto", help="cuda, cuda:N, mps or cpu (default: CUDA where it works)")
    parser.add_argument("--models", default=",".join(choices("model")), help="default: all")
    parser.add_argument("--windows", type=int, default=300, help="to train on, and as many to compare on")
    arguments = parser.parse_args(words)
    if set(models := arguments.models.split(",")) - set(choices("model")) or arguments.windows < 30:
        parser.error(f"Give 30 windows or more, and models from: {', '.join(choices('model'))}.")
    try:
        device = named_device(arguments.device)
    except GlasswaveError as error:
        parser.error(str(error))
    name = f" ({torch.cuda.get_device_name(device)})" if device.type == "cuda" else ""
    print(f"cpu against {device}{name}; torch {torch.__version__}; {arguments.windows} simulated windows")
    print(f"{'model':12} {'check':10} {'difference':>10} {'limit':>6} {'cpu s':>8} {'device s':>9}")
    failed = []
    for model in models:
        try:
            with warnings.catch_warnings(action="ignore", category=GlasswaveWarning):
                results = list(checks(model, device, arguments.windows))
        except (RuntimeError, TypeError, GlasswaveError) as error:
            print(f"{model:12} FAILED: {error}")
            failed.append(model)
            continue
        for check, difference, cpu_s, device_s in results:
            agrees = difference <= LIMITS[check]
            row = f"{model:12} {check:10} {difference:10.1e} {LIMITS[check]:6g} {cpu_s:8.3f} {device_s:9.3f}"
            print(row, "ok" if agrees else "DIFFERS", flush=True)
            failed += [] if agrees else [f"{model} ({check})"]
    print(f"Failed: {', '.join(failed)}." if failed else "All agree.")
    if device == CPU:
        print("The CPU was compared with itself, which says nothing about a GPU.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
