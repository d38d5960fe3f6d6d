"""The units in which labels come: recordings, and stretches of one label within them."""

import numpy as np


def numbered(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct rows of the columns from 0, in the order in which they first occur, and return each row's."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        _, column_codes = np.unique(column, return_inverse=True)
        _, codes = np.unique(codes * len(codes) + column_codes, return_inverse=True)
    _, first_row = np.unique(codes, return_index=True)
    rank_by_first_row = np.argsort(np.argsort(first_row))
    return rank_by_first_row[codes]


def stretches(labels: np.ndarray, recordings: np.ndarray, start_s: np.ndarray) -> np.ndarray:
    """Return the number of each window's stretch: a run of one label in a recording. The numbers rise with time.

    A gap ends no run: it may be a window that was screened out, and the two sides of that are not independent.
    """
    recordings = numbered(recordings)
    order = np.lexsort((start_s, recordings))
    starts_stretch = (np.diff(recordings[order]) != 0) | (np.diff(labels[order]) != 0)
    numbers_in_order = np.concatenate([[0], starts_stretch.cumsum()])
    return numbers_in_order[np.argsort(order)]


def has_one_label(labels: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Return, for each window, whether all the windows of its unit have the same label."""
    units = numbered(units)
    unit_and_label = numbered(units, labels)
    unit_size = np.bincount(units)[units]
    n_with_same_label = np.bincount(unit_and_label)[unit_and_label]
    return unit_size == n_with_same_label
