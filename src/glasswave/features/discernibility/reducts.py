"""Reducts: minimal sets of attributes that discern the classes as well as all attributes do.

A table is `(samples, attributes)` of small whole numbers or booleans, and equal samples may differ in class. Pairs are
counted from the sizes of the blocks of equal samples, never listed.
"""

import numpy as np
import torch
from torch import Tensor

from glasswave.features.discernibility.cuts import mixed_blocks

# Cells processed at once; bounds the scratch memory of a wide or long table.
CHUNK_CELLS = 2**21


def hash_factors(count: int, device: torch.device) -> Tensor:
    """Return fixed, odd, random 64-bit factors for hashing.

    A row's sum weighted by the factors identifies the row: two rows collide with a chance of about 2⁻⁶⁰.
    """
    factors = np.random.default_rng(0).integers(-(2**63), 2**63, count) | 1
    return torch.from_numpy(factors).to(device)


def _hash_terms(table: Tensor) -> Tensor:
    """Return `(attributes, samples)`. Summing some rows gives each sample a key for its values of those attributes."""
    return table.T.long() * hash_factors(table.shape[1], table.device)[:, None]


def _count_equal_pairs(keys: Tensor) -> Tensor:
    """Count the pairs of equal keys in each row."""
    sorted_keys = keys.sort(1).values
    position = torch.arange(keys.shape[1], device=keys.device)
    starts_run = sorted_keys != sorted_keys.roll(1, 1)
    run_start = (position * starts_run).cummax(1).values
    # Each key pairs with those before it in its run.
    return (position - run_start).sum(1)


def _count_undiscerned(keys: Tensor, labels: Tensor) -> Tensor:
    """Count, for each row of `keys` `(rows, samples)`, the pairs of samples that share a key but differ in class."""
    chunks = keys.split(max(1, CHUNK_CELLS // keys.shape[1]))
    return torch.cat([_count_equal_pairs(chunk) - _count_equal_pairs(chunk + labels) for chunk in chunks])


def _undiscerned_after_split(table: Tensor, block: Tensor, labels: Tensor, n_classes: int) -> Tensor:
    """Count for each attribute the ordered pairs that would stay undiscerned if the attribute split the blocks."""
    n_values = int(table.max()) + 1
    n_blocks = int(block.max()) + 1
    class_block = labels * n_blocks + block
    sizes = torch.bincount(class_block, minlength=n_classes * n_blocks)[:, None]
    chunk_attributes = max(1, CHUNK_CELLS // max(len(table), n_blocks * n_values * n_classes))
    undiscerned = []
    for chunk in table.split(chunk_attributes, 1):
        n_attributes = chunk.shape[1]
        if table.dtype == torch.bool:
            # Adding whole rows is several times faster than counting cell by cell.
            n_true = torch.zeros(len(sizes), n_attributes, device=table.device)
            n_true.index_add_(0, class_block, chunk.float())
            counts = torch.stack([n_true, sizes - n_true], 1).double()
        else:
            attribute = torch.arange(n_attributes, device=table.device)
            keys = (chunk + class_block[:, None] * n_values) * n_attributes + attribute
            counts = torch.bincount(keys.flatten(), minlength=len(sizes) * n_values * n_attributes).double()
        counts = counts.view(n_classes, -1, n_attributes)  # (classes, blocks after the split, attributes)
        in_same_block = counts.sum(0).square_().sum(0)
        in_same_block_and_class = counts.square_().sum((0, 1))
        undiscerned.append(in_same_block - in_same_block_and_class)
    return torch.cat(undiscerned).long()


def johnson_reduct(table: Tensor, labels: Tensor) -> Tensor:
    """Return the indices of the attributes of one reduct, found by Johnson's greedy search.

    The search adds the attribute that discerns the most remaining pairs until none discerns more, and then drops the
    attributes that have become needless.
    """
    if not table.shape[1]:
        return labels[:0]
    n_classes = int(labels.max()) + 1
    n_values = int(table.max()) + 1
    chosen: list[int] = []
    # The samples whose block still holds several classes.
    open_table = table
    open_labels = labels
    block = torch.zeros_like(labels)
    # Pairs are counted in both orders here.
    undiscerned = len(labels) ** 2 - int(torch.bincount(labels).square().sum())
    while undiscerned:
        fewest, best = _undiscerned_after_split(open_table, block, open_labels, n_classes).min(0)
        if fewest == undiscerned:
            break
        chosen.append(int(best))
        undiscerned = int(fewest)

        block = block * n_values + open_table[:, best]
        is_mixed = mixed_blocks(block, open_labels, n_classes)
        stays = is_mixed[block]
        open_table = open_table[stays]
        open_labels = open_labels[stays]
        new_block_numbers = is_mixed.cumsum(0) - 1
        block = new_block_numbers[block[stays]]
    return _drop_needless(table, labels, labels.new_tensor(chosen), undiscerned // 2)


def _drop_needless(table: Tensor, labels: Tensor, chosen: Tensor, undiscerned: int) -> Tensor:
    """Drop attributes from `chosen`, the last first, as long as only `undiscerned` pairs stay undiscerned."""
    terms = _hash_terms(table[:, chosen])
    kept = torch.ones_like(chosen, dtype=torch.bool)
    droppable = torch.arange(len(chosen), device=chosen.device)
    while len(droppable):
        # An attribute that is needed now stays needed as others go, so only the needless ones are tried again.
        undiscerned_without = _count_undiscerned(terms[kept].sum(0) - terms[droppable], labels)
        droppable = droppable[undiscerned_without == undiscerned]
        kept[droppable[-1:]] = False
        droppable = droppable[:-1]
    return chosen[kept]


def reduct_stability(table: Tensor, labels: Tensor, candidates: Tensor, subtables: list[Tensor]) -> Tensor:
    """Return for each candidate set of attributes the share of the subtables of which it is a reduct.

    Args:
        table: `(samples, attributes)`.
        labels: `(samples,)`, the class indices.
        candidates: `(candidates, attributes)`, true for the attributes of each candidate.
        subtables: The indices of the samples in each subtable.
    """
    # One entry for each attribute of each candidate.
    candidate, attribute = candidates.nonzero(as_tuple=True)
    is_reduct = []
    for rows in subtables:
        terms = _hash_terms(table[rows])
        row_labels = labels[rows]
        undiscerned_by_all = _count_undiscerned(terms.sum(0, keepdim=True), row_labels)
        keys = terms.new_zeros(len(candidates), len(rows)).index_add_(0, candidate, terms[attribute])
        is_sufficient = _count_undiscerned(keys, row_labels) == undiscerned_by_all
        is_needless = _count_undiscerned(keys[candidate] - terms[attribute], row_labels) == undiscerned_by_all
        is_minimal = torch.bincount(candidate[is_needless], minlength=len(candidates)) == 0
        is_reduct.append(is_sufficient & is_minimal)
    return torch.stack(is_reduct).float().mean(0)


def dynamic_reduct(table: Tensor, labels: Tensor, subtables: list[Tensor]) -> Tensor:
    """Return the most stable of the Johnson reducts of the table and of its subtables.

    Among equally stable reducts, the one that leaves the fewest pairs of the whole table undiscerned wins.
    """
    reducts = [johnson_reduct(table, labels)]
    reducts += [johnson_reduct(table[rows], labels[rows]) for rows in subtables]
    attributes = torch.arange(table.shape[1], device=table.device)
    candidates = torch.stack([torch.isin(attributes, reduct) for reduct in reducts if len(reduct)])
    stability = reduct_stability(table, labels, candidates, subtables)

    keys = torch.stack([_hash_terms(table[:, mask]).sum(0) for mask in candidates])
    undiscerned = _count_undiscerned(keys, labels)
    is_most_stable = stability == stability.max()
    best = torch.where(is_most_stable, undiscerned, undiscerned.max() + 1).argmin()
    return attributes[candidates[best]]
