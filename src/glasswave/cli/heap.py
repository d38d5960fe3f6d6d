"""Keeping freed scratch memory for the next block of work.

This changes the allocator of the whole process, so only the commands do it, and the library never does.
"""

from functools import cache

import numpy as np

# Just under the largest block that moves glibc's limits.
BLOCK_BYTES = 31 * 2**20


@cache
def keep_freed_memory() -> None:
    """Make glibc keep freed memory for reuse.

    It otherwise returns memory to the system once twice as much is free as the largest block ever freed. Work in
    small blocks then faults its pages in again for every block, which can take a third of its time. Freeing one
    large block, never touched, raises the limit for good. Other allocators are not affected.
    """
    np.empty(BLOCK_BYTES, np.uint8)
