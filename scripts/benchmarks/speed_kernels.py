"""Transforms and searches against other libraries, on random input."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pywt
import scipy.signal
import torch
from timing import Row, median_seconds, versus

from glasswave.features import DWT, Welch
from glasswave.features.discernibility.cuts import find_cuts
from glasswave.features.discernibility.reducts import johnson_reduct
from glasswave.models.gmdh.pair_fit import least_squares, normal_equations
from glasswave.models.sradial.guha import Quantifier, categorise, search

HERE = Path(__file__).parent
ROUGH_PYTHON = HERE.parents[1] / ".venv-rough" / "bin" / "python"


def transforms(device: str) -> Iterator[Row]:
    import ptwt

    def backward(transform: torch.nn.Module | partial, x: torch.Tensor) -> None:
        torch.autograd.grad(sum(band.sum() for band in transform(x)), x)

    for shape in ((8000, 256), (500, 4097)):
        array = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
        x, size = torch.from_numpy(array).to(device), f"{shape[0]:,} × {shape[1]:,}"
        for wavelet in ("db2", "db5"):
            ours, rival = DWT(wavelet, 4).to(device), partial(ptwt.wavedec, wavelet=wavelet, mode="symmetric", level=4)
            for peer, work in (
                ("PyWavelets", partial(pywt.wavedec, array, wavelet, level=4)),
                ("ptwt", partial(rival, x)),
            ):
                mine, theirs = median_seconds(partial(ours, x), work, repeats=51)
                yield versus(f"DWT {wavelet}, {size}", mine, peer, theirs)
            mine, theirs = median_seconds(*(partial(backward, t, x.clone().requires_grad_()) for t in (ours, rival)))
            yield versus(f"DWT {wavelet}, {size}, forward + backward", mine, "ptwt", theirs)
    mine, theirs = median_seconds(partial(Welch(173.61), x), partial(scipy.signal.welch, array, 173.61, nperseg=256))
    yield versus(f"Welch, {size}", mine, "SciPy", theirs)


def gmdh_layer(device: str) -> Iterator[Row]:
    rng, pairs = np.random.default_rng(0), torch.combinations(torch.arange(76, device=device))
    x, target = rng.normal(size=(8000, 76)), rng.random(8000)
    tensors = [torch.from_numpy(part).to(device) for part in (x, target, np.ones(8000))]

    def loop() -> list[np.ndarray]:
        columns, ones = x.T.copy(), np.ones(8000)
        designs = (np.stack([ones, columns[a], columns[b], columns[a] * columns[b]]).T for a, b in pairs.tolist())
        return [np.linalg.lstsq(design, target)[0] for design in designs]

    np.testing.assert_allclose(least_squares(normal_equations(*tensors, pairs)).cpu(), loop(), atol=1e-6)
    mine, theirs = median_seconds(lambda: least_squares(normal_equations(*tensors, pairs)), loop, repeats=5)
    yield versus("GMDH layer, 8,000 × 76", mine, "least-squares loop", theirs)


def _in_peer_environment(peer: str, x: torch.Tensor, y: torch.Tensor) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "table.npz"), x=x.cpu().long(), y=y.cpu())
        return json.loads(subprocess.check_output([ROUGH_PYTHON, HERE / "rough_peers.py", peer, path]))


def _classes(rows: int, features: int, device: str) -> tuple[torch.Tensor, torch.Tensor]:
    rng, labels = np.random.default_rng(0), np.arange(rows) % 3
    x = rng.normal(0, 0.6, (3, features))[labels] + rng.normal(size=(rows, features))
    return torch.from_numpy(x).float().to(device), torch.from_numpy(labels).to(device)


def reducts(device: str) -> Iterator[Row]:
    x, y = _classes(8000, 20, device)
    # scikit-rough has no cut search, so it gets every cut as a column; 32 values an attribute keep that table small.
    levels = (x.argsort(0).argsort(0) * 32 // len(x)).float()
    every_cut = (levels[:, :, None] > torch.arange(31, device=device)).flatten(1)
    for work, table, ours in (
        ("Cuts and their reduct, 8,000 × 20", every_cut, lambda: johnson_reduct(find_cuts(levels, y).above(levels), y)),
        ("Reduct alone, 8,000 × 620 binary", every_cut, lambda: johnson_reduct(every_cut, y)),
    ):
        theirs, found = _in_peer_environment("scikit-rough", table, y)
        yield versus(
            f"{work} ({len(ours())} cuts; theirs {found})", *median_seconds(ours, repeats=3), "scikit-rough", theirs
        )


def guha(device: str) -> Iterator[Row]:
    x, y = _classes(766, 30, device)
    ours = partial(search, categorise(x), y, torch.ones(3, device=device), Quantifier("implication", 20, 0.9, 1), 4, 50)
    theirs, found = _in_peer_environment("cleverminer", categorise(x), y)
    work = f"GUHA, 766 × 30, 6.7 million hypotheses ({ours()[1]:,} valid; theirs {found:,})"
    yield versus(work, *median_seconds(ours, repeats=3), "cleverminer", theirs)
