"""Tables whose rows differ in weight, so that a dropped weight shows."""

from dataclasses import replace

import numpy as np
import torch

from support.making import blobs, table_of


def weighted(x, y, weight):
    table, weight = table_of(x, y), torch.as_tensor(weight, dtype=torch.float32)
    return replace(table, samples=table.samples._replace(weight=weight / weight.mean()))


def lopsided(classes=2, features=3, seed=0):
    """Overlapping classes. The first has four times as many rows as another, each of a quarter of the weight."""
    x, y = blobs(classes, each=80, features=features, seed=seed, spread=0.7)
    kept = (y == 0) | (np.arange(len(y)) % 4 == 0)
    return table_of(x[kept], y[kept], seed)
