"""Planning the DWT as a few matrix products, which `by_columns` and `by_rows` then run.

A `Step` covers one or two levels. Away from the signal's ends, every block of its coefficients is the same small matrix
times a block of samples. Each end has its own matrices, which have the signal's extension folded in.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch

from glasswave.features.transforms.extension import margin, source_indices

# Samples in, and coefficients out, of one block. Larger blocks multiply more zeros; smaller ones leave BLAS idle.
BLOCK = 8
# Filters this short take two levels in one step. With longer ones, the wider matrix costs more than the step saved.
MAX_FUSED_TAPS = 4

Filters = tuple[tuple[float, ...], ...]


class Product(NamedTuple):
    """One matrix product: `matrix` times the samples from `source` on gives the coefficients from `target` on.

    It is done `repeats` times, each a block further. With `adds`, the result is added to an earlier product's.
    """

    matrix: np.ndarray
    source: int
    target: int
    repeats: int
    adds: bool


@dataclass(frozen=True)
class Step:
    """One or two levels of the DWT, which turn `samples` into `height` interleaved coefficients.

    The slices say where each sub-band lies among the coefficients.
    """

    samples: int
    height: int
    approximation: slice
    details: tuple[slice, ...]
    products: tuple[Product, ...]


class _Level:
    """One level of the DWT on `samples` inputs. Its coefficients alternate: approximation, detail, and so on."""

    def __init__(self, filters: Filters, samples: int, mode: str) -> None:
        self.filters = np.array(filters)
        self.samples = samples
        self.mode = mode
        self.taps = len(filters[0])
        self.margin = margin(self.taps, mode)
        self.n_pairs = (samples + 1 + 2 * self.margin - self.taps) // 2 + 1

    def terms(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices of the samples that each coefficient sums, and their weights, both `(..., taps)`.

        A coefficient past the end is taken as the last one.
        """
        coefficients = np.minimum(coefficients, 2 * self.n_pairs - 1)
        first_position = coefficients // 2 * 2 - self.margin
        positions = first_position[..., None] + np.arange(self.taps)
        index = source_indices(torch.from_numpy(positions), self.samples, self.mode).numpy()
        weights = self.filters[coefficients % 2]
        if self.mode == "zero":
            is_inside = index == positions
            weights = weights * is_inside
        return index, weights


def _terms(levels: list[_Level], rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples that each of a step's coefficients `rows` sums, and their weights, both `(rows, terms)`.

    With two levels, the second level's coefficients take the even rows, in place of the first level's approximation.
    """
    index, weights = levels[0].terms(rows)
    if len(levels) == 1:
        return index, weights
    # A second-level coefficient sums first-level approximations, each of which sums samples.
    approximations, outer_weights = levels[1].terms(rows // 2)
    fused_index, inner_weights = levels[0].terms(2 * approximations)  # (rows, taps, taps)
    fused_weights = outer_weights[..., None] * inner_weights
    # The odd rows stay the first level's details, which need only one set of taps.
    is_odd = rows % 2 == 1
    fused_index[is_odd] = index[is_odd, None]
    fused_weights[is_odd] = 0
    fused_weights[is_odd, 0] = weights[is_odd]
    return fused_index.reshape(len(rows), -1), fused_weights.reshape(len(rows), -1)


def _products(levels: list[_Level], start: int, stop: int, repeats: int) -> list[Product]:
    """Return the products that give the coefficients `start:stop`, one for each run of consecutive samples they read.

    In the periodic modes, coefficients at an end read a run at each end of the signal.
    """
    if start == stop or not repeats:
        return []
    index, weights = _terms(levels, np.arange(start, stop))
    samples_read = np.unique(index)
    run_starts = np.flatnonzero(np.diff(samples_read) > 1) + 1
    products = []
    for number, run in enumerate(np.split(samples_read, run_starts)):
        # Add up the weights of the terms that read the same sample, to give (rows, samples of the run).
        matrix = np.einsum("rt,rts->rs", weights, index[..., None] == run)
        products.append(Product(matrix, source=int(run[0]), target=start, repeats=repeats, adds=number > 0))
    return products


def _step(levels: list[_Level]) -> Step:
    """Plan one level, or two consecutive levels, as one step."""
    first = levels[0]
    last = levels[-1]
    stride = 2 ** len(levels)
    height = max(2 * first.n_pairs, stride * last.n_pairs)

    # The inner blocks read past neither end of the signal, and so share one matrix.
    reach_before = first.margin * (stride - 1)
    reach_after = (first.taps - 2 - first.margin) * (stride - 1)
    inner_start = min(height, math.ceil(reach_before / stride) * stride)
    n_inner = max(0, (first.samples - reach_after - inner_start) // BLOCK)
    inner_stop = inner_start + n_inner * BLOCK
    products = (
        *_products(levels, inner_start, inner_start + BLOCK, repeats=n_inner),
        *_products(levels, 0, inner_start, repeats=1),
        *_products(levels, inner_stop, height, repeats=1),
    )

    approximation = slice(0, stride * last.n_pairs, stride)
    details = []
    for depth, level in enumerate(levels):
        spacing = 2 ** (depth + 1)
        details.append(slice(spacing // 2, spacing * level.n_pairs, spacing))
    return Step(first.samples, height, approximation, tuple(details), products)


@lru_cache(64)
def plan(filters: Filters, samples: int, depth: int, mode: str) -> tuple[Step, ...]:
    """Return the steps of a DWT of `depth` levels, with these analysis filters, on signals of this many samples."""
    levels = [_Level(filters, samples, mode)]
    while len(levels) < depth:
        levels.append(_Level(filters, levels[-1].n_pairs, mode))
    levels_per_step = 2 if levels[0].taps <= MAX_FUSED_TAPS else 1
    return tuple(_step(levels[first : first + levels_per_step]) for first in range(0, depth, levels_per_step))
