"""Cuts by maximal discernibility: each separates the most pairs that differ in class and are not yet apart."""

from dataclasses import dataclass

import torch
from torch import Tensor

# Cells of the table scored at once; bounds the scratch memory of a wide or long table.
CHUNK_CELLS = 2**20


@dataclass(frozen=True)
class Cuts:
    """Thresholds on features.

    Cut i tests `values[:, feature[i]] > value[i]`, and discerned `pairs[i]` new pairs when it was found.
    """

    feature: Tensor
    value: Tensor
    pairs: Tensor

    def __len__(self) -> int:
        return len(self.feature)

    def __getitem__(self, index: Tensor | slice) -> "Cuts":
        return Cuts(self.feature[index], self.value[index], self.pairs[index])

    def above(self, values: Tensor) -> Tensor:
        """Return `(samples, cuts)`: whether each sample lies above each cut."""
        return values[:, self.feature] > self.value

    def discretise(self, values: Tensor) -> Tensor:
        """Return `(samples, features)`: how many of its feature's cuts each value lies above."""
        intervals = torch.zeros_like(values, dtype=torch.int16)
        intervals.index_add_(1, self.feature, self.above(values).short())
        return intervals.long()


def rank_attributes(values: Tensor, labels: Tensor) -> Cuts:
    """Return the best single cut of every attribute of `(samples, attributes)`, the most discerning first."""
    sorted_values, order = values.T.contiguous().sort(1)
    return _best_cuts(order, sorted_values, torch.zeros_like(labels), labels)


def find_cuts(values: Tensor, labels: Tensor, *, redundant: int = 0, max_cuts: int = 200) -> Cuts:
    """Choose cuts greedily until none discerns anything more, then add up to `redundant` runners-up.

    A step costs O(n log n) per attribute at most, and no table of pairs is built.

    Args:
        values: `(samples, attributes)`.
        labels: `(samples,)`, the class indices.
        redundant: The most runners-up to add.
        max_cuts: The most cuts to choose, not counting the runners-up.
    """
    sorted_values, order = values.T.contiguous().sort(1)
    n_attributes = len(order)
    n_classes = int(labels.max()) + 1
    block = torch.zeros_like(labels)
    steps: list[Cuts] = []
    while len(steps) < max_cuts and order.shape[1] > 1:
        cuts = _best_cuts(order, sorted_values, block, labels)[: redundant + 1]
        if cuts.pairs[0] == 0:
            break
        steps.append(cuts)
        # Split every block at the best cut, and number the blocks anew.
        is_above = cuts[:1].above(values)[:, 0]
        _, block = (2 * block + is_above).unique(return_inverse=True)
        # A block of one class has nothing left to discern, so its samples leave the search.
        stays = mixed_blocks(block, labels, n_classes)[block][order]
        order = order[stays].view(n_attributes, -1)
        sorted_values = sorted_values[stays].view(n_attributes, -1)
    if not steps:
        return Cuts(labels[:0], values[:0, 0], labels[:0])
    return _with_runners_up(steps, redundant)


def mixed_blocks(block: Tensor, labels: Tensor, n_classes: int) -> Tensor:
    """Return `(blocks,)`: whether each block holds several classes. `block` and `labels` are `(samples,)`."""
    n_blocks = int(block.max()) + 1
    counts = torch.bincount(block * n_classes + labels, minlength=n_blocks * n_classes)
    return (counts.view(n_blocks, n_classes) > 0).sum(1) > 1


def _count_earlier(keys: Tensor, key_counts: Tensor) -> Tensor:
    """Count for each entry of `keys`, `(attributes, samples)`, the entries before it in its row with the same key.

    Every row holds the same keys in another order, and `key_counts` says how often each occurs in a row.
    """
    n_rows, n_samples = keys.shape
    # After a stable sort, the answer is the same in every row: the position within the run of equal keys.
    run_starts = (key_counts.cumsum(0) - key_counts).repeat_interleave(key_counts)
    position_in_run = torch.arange(n_samples, device=keys.device) - run_starts
    # One flat sort of integers is a radix sort, several times faster than a sort of each row.
    row_offsets = torch.arange(n_rows, device=keys.device, dtype=keys.dtype)[:, None] * len(key_counts)
    order = (keys + row_offsets).flatten().argsort(stable=True)
    return torch.empty_like(order).scatter_(0, order, position_in_run.repeat(n_rows)).view(keys.shape)


def _best_cuts(order: Tensor, sorted_values: Tensor, block: Tensor, labels: Tensor) -> Cuts:
    """Return the best cut of each attribute, the most discerning first.

    A sample's *rivals* are the samples of other classes in its block. Moving a sample from the right of the cut to its
    left discerns it from the rivals still on the right, and no longer from those on the left. A running sum of that
    change scores every cut in one pass.

    Args:
        order: `(attributes, remaining samples)`, the samples still in the search, sorted by each attribute.
        sorted_values: Their values, in the same shape and order.
        block: `(samples,)`, the block of every sample.
        labels: `(samples,)`, the class of every sample.
    """
    n_classes = int(labels.max()) + 1
    block_class = block * n_classes + labels
    remaining = order[0]
    block_sizes = torch.bincount(block[remaining])
    class_sizes = torch.bincount(block_class[remaining])
    # Samples that have left the search can lie past the end of the counts. Their entries are never read.
    own_block_size = block_sizes[block.clamp_max(len(block_sizes) - 1)]
    own_class_size = class_sizes[block_class.clamp_max(len(class_sizes) - 1)]
    rivals = own_block_size - own_class_size

    chunk_attributes = max(1, CHUNK_CELLS // max(order.shape[1], len(class_sizes)))
    thresholds = []
    pairs = []
    gaps = []
    for samples, values in zip(order.split(chunk_attributes), sorted_values.split(chunk_attributes), strict=True):
        rivals_on_left = _count_earlier(block.int()[samples], block_sizes)
        rivals_on_left -= _count_earlier(block_class.int()[samples], class_sizes)
        # Entry i is for a cut between the sorted samples i and i + 1, which must differ in value.
        discerned = (rivals[samples] - 2 * rivals_on_left).cumsum(1)[:, :-1]
        can_cut = values[:, 1:] > values[:, :-1]
        most_discerned, position = (discerned * can_cut).max(1, keepdim=True)

        low = values.gather(1, position)
        high = values.gather(1, position + 1)
        middle = low / 2 + high / 2
        # Between neighbouring floats the middle can round up, and would then separate nothing.
        thresholds.append(torch.where(middle < high, middle, low)[:, 0])
        pairs.append(most_discerned[:, 0])
        gaps.append((high - low)[:, 0])

    cuts = Cuts(torch.arange(len(order), device=order.device), torch.cat(thresholds), torch.cat(pairs))
    # Among equals the widest gap wins, as unseen samples are the least likely to cross it.
    cuts = cuts[torch.cat(gaps).argsort(descending=True, stable=True)]
    return cuts[cuts.pairs.argsort(descending=True, stable=True)]


def _with_runners_up(steps: list[Cuts], redundant: int) -> Cuts:
    """Return the winner of every step, followed by up to `redundant` distinct runners-up.

    Each step lists its cuts from the best down. Early steps, which discern the most, give more runners-up.
    """
    pool = Cuts(
        torch.cat([step.feature for step in steps]),
        torch.cat([step.value for step in steps]),
        torch.cat([step.pairs for step in steps]),
    )
    position = torch.arange(len(pool), device=pool.value.device)
    cuts_per_step = len(steps[0])
    rank_in_step = position % cuts_per_step
    step_number = position // cuts_per_step + 1
    pool = pool[(rank_in_step * step_number).argsort(stable=True)]

    # Several steps may have found the same cut. Only its first occurrence is kept.
    identities = torch.stack([pool.feature.double(), pool.value.double()], 1)
    _, cut_id = identities.unique(dim=0, return_inverse=True)
    first_position = torch.full_like(position, len(pool)).scatter_reduce(0, cut_id, position, "amin")
    is_first = first_position[cut_id] == position
    return pool[is_first & (pool.pairs > 0)][: len(steps) + redundant]
