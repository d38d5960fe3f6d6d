"""Giving a fit the GPU that is free when it starts."""

from collections.abc import Iterator
from contextlib import contextmanager

from glasswave.parallel.device_locks import least_busy
from glasswave.training.recipe import Recipe


@contextmanager
def on_free_device(recipe: Recipe, turn: int) -> Iterator[Recipe]:
    """Yield the recipe for the least busy of its devices, which counts as in use within the block.

    Call it in the worker that fits. `turn` is the number of the fold, and decides between equally busy devices.
    """
    with least_busy(recipe.trainer.all_devices(), turn) as position:
        yield recipe.on(position)
