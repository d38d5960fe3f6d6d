"""A scorecard's verdict on a recording: the card is added up once, on each line's median over the windows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from glasswave.models.head import CHUNK_ROWS, Head
from glasswave.models.scorecard.head import Scorecard
from glasswave.options import Positive


class CardSum(NamedTuple):
    """The card, added up for one recording.

    Attributes:
        medians: `(lines,)`, each line's median over the sound windows.
        totals: `(classes,)`, the points of those medians, with the start.
        probabilities: `(classes,)`, from the totals by the recording table.
    """

    medians: np.ndarray
    totals: np.ndarray
    probabilities: np.ndarray


@dataclass(frozen=True)
class RecordingTable:
    """The table from a recording's totals to its probabilities, which are `softmax(unit · totals)`.

    A median is less noisy than one window's value, so a point can be worth more than it is in a window.
    """

    unit: Positive

    def add_up(self, head: Head, values: np.ndarray) -> CardSum:
        """Add up the card for one recording, given the `(windows, lines)` `line_values` of its sound windows."""
        medians = np.median(values, axis=0)
        totals = card_totals(head, medians[None])[0]
        odds = np.exp(self.unit * (totals - totals.max()))
        return CardSum(medians, totals, odds / odds.sum())


def window_unit(head: Head) -> float:
    """Return the log odds of one point in a single window, as the card prints them."""
    return float(head.describe()["card"]["unit"])


def line_values(head: Head, values: torch.Tensor) -> np.ndarray:
    """Return the `(windows, lines)` values that the card reads, out of the head's `(windows, features)`."""
    assert isinstance(head, Scorecard)
    return values[:, head.features_read().to(values.device)].cpu().numpy()


def head_values(head: Head, values: np.ndarray, n_features: int) -> torch.Tensor:
    """Return `(rows, lines)` values as the `(rows, n_features)` that the head takes. Unread features are 0."""
    assert isinstance(head, Scorecard)
    read = head.features_read()
    features = head.card.cuts.new_zeros(len(values), n_features)
    features[:, read] = features.new_tensor(values)
    return features


@torch.no_grad()
def card_totals(head: Head, values: np.ndarray) -> np.ndarray:
    """Return the `(rows, classes)` totals, with the start, of `(rows, lines)` values."""
    assert isinstance(head, Scorecard)
    n_features = max(head.card.feature.tolist(), default=0) + 1
    # One table serves every chunk: with all rows of a corpus, it would take gigabytes.
    table = head_values(head, values[:CHUNK_ROWS], n_features)
    totals = []
    for chunk in table.new_tensor(values).split(CHUNK_ROWS):
        table[: len(chunk), head.features_read()] = chunk
        totals.append(head.card(table[: len(chunk)]))
    return torch.cat(totals).cpu().double().numpy()
