"""The units in which labels come: recordings, and stretches of one label within them."""

import numpy as np


def numbered(*columns: np.ndarray) -> np.ndarray:
    """A number from 0 for each distinct row of the columns, in the order in which they first occur."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes = np.unique(codes * len(codes) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return np.argsort(np.argsort(np.unique(codes, return_index=True)[1]))[codes]


def stretches(labels: np.ndarray, recordings: np.ndarray, start_s: np.ndarray) -> np.ndarray:
    """Numbers the runs of one label in each recording, in the order of time.

    A gap ends no run: it may be a window that was screened out, and the two sides of that are not independent.
    """
    recordings = numbered(recordings)
    order = np.lexsort((start_s, recordings))
    changes = (np.diff(recordings[order]) != 0) | (np.diff(labels[order]) != 0)
    return np.concatenate([[0], changes.cumsum()])[np.argsort(order)]


def has_one_label(labels: np.ndarray, units: np.ndarray) -> np.ndarray:
    """For each window, whether all the windows of its unit have the same label."""
    units = numbered(units)
    return np.bincount(units)[units] == np.bincount(pairs := numbered(units, labels))[pairs]
