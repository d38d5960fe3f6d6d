"""Each level of the DWT as a few matrix products, with the signal's extension folded into those at its ends."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch

from glasswave.features.extension import margin, sources

# Samples in, and coefficients out, of one block. Larger blocks multiply more zeros; smaller ones leave BLAS idle.
BLOCK = 8

Filters = tuple[tuple[float, ...], ...]


class Product(NamedTuple):
    """`matrix` times the samples from `source` on gives the coefficients from `target` on.

    It is done `repeats` times, each a block further. With `adds`, an earlier product has the same target.
    """

    matrix: np.ndarray
    source: int
    target: int
    repeats: int
    adds: bool


@dataclass(frozen=True)
class Plan:
    """A level's coefficients come in pairs: approximation, detail, approximation, and so on."""

    samples: int
    coefficients: int
    products: tuple[Product, ...]


def _banded(filters: Filters, pairs: int) -> np.ndarray:
    taps, pair = len(filters[0]), np.arange(pairs)[:, None]
    matrix = np.zeros((pairs, 2, 2 * pairs + taps - 2))
    matrix[pair, :, 2 * pair + np.arange(taps)] = np.transpose(filters)
    return matrix.reshape(2 * pairs, -1)


def _plan(filters: Filters, samples: int, mode: str) -> Plan:
    taps = len(filters[0])
    before = margin(taps, mode)
    pairs = (samples + 1 + 2 * before - taps) // 2 + 1
    first = min(pairs, (before + 1) // 2)
    count = max(0, (samples + before - taps + 2 - 2 * first) // BLOCK)
    products = [Product(_banded(filters, BLOCK // 2), 2 * first - before, 2 * first, count, False)] if count else []
    for start, stop in ((0, first), (first + count * BLOCK // 2, pairs)):
        if start == stop:
            continue
        matrix = _banded(filters, stop - start)
        places = np.arange(matrix.shape[1]) + 2 * start - before
        index = sources(samples, int(places[0]), int(places[-1]) + 1, mode, torch.device("cpu")).numpy()
        read = np.unique(index)
        # The periodic modes read a run of samples at each end.
        for number, run in enumerate(np.split(read, np.flatnonzero(np.diff(read) > 1) + 1)):
            folded = matrix @ ((places if mode == "zero" else index)[:, None] == run)
            products.append(Product(folded, int(run[0]), 2 * start, 1, number > 0))
    return Plan(samples, 2 * pairs, tuple(products))


@lru_cache(64)
def level_plans(filters: Filters, samples: int, levels: int, mode: str) -> tuple[Plan, ...]:
    plans = []
    for _ in range(levels):
        plans.append(_plan(filters, samples, mode))
        samples = plans[-1].coefficients // 2
    return tuple(plans)
