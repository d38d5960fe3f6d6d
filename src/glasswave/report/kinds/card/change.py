"""The smallest change of a window's values that would alter the card's answer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from glasswave.report.kinds.card.sheet import Sheet

# `distances[line][bin]` is how far a window's value on that line lies from that bin.
Distances = Sequence[Sequence[float]]


class Change(NamedTuple):
    """Moves of some lines into other bins. Changes compare as tuples: by their lines first, and then by distance.

    Attributes:
        lines: How many lines move.
        distance: The sum of the distances that their values move.
        moves: The index of each line that moves, with the index of its new bin.
    """

    lines: int
    distance: float
    moves: tuple[tuple[int, int], ...]

    def with_move(self, line_index: int, new_bin: int, distance: float) -> "Change":
        return Change(self.lines + 1, self.distance + distance, (*self.moves, (line_index, new_bin)))


def smallest_change(sheet: Sheet, bins: Sequence[int], distances: Distances) -> Change | None:
    """Return the change that alters the answer with the fewest lines, and among those with the least distance.

    `bins` are the window's present bins, one for each line. The result is None if no values give another answer.
    """
    totals = sheet.totals(bins)
    answer = int(totals.argmax())
    changes = []
    for rival in range(len(totals)):
        if rival == answer:
            continue
        lead = totals[answer] - totals[rival]
        # A tie goes to the earlier class. A given card's start may be a fraction.
        needed = math.floor(lead) + 1 if rival > answer else math.ceil(lead)
        change = _smallest_overtaking(sheet, bins, distances, answer, rival, needed)
        if change is not None:
            changes.append(change)
    return min(changes, default=None)


def _smallest_overtaking(
    sheet: Sheet, bins: Sequence[int], distances: Distances, answer: int, rival: int, needed: int
) -> Change | None:
    """Return the smallest change by which the class `rival` gains `needed` points on the class `answer`, if any.

    This is a knapsack problem. Line by line, `best` keeps the smallest change for each number of points gained.
    """
    best = {0: Change(0, 0.0, ())}
    for line_index, (line, present_bin) in enumerate(zip(sheet.lines, bins, strict=True)):
        margins = line.points[:, rival] - line.points[:, answer]  # (bins,)
        gains = (margins - margins[present_bin]).tolist()
        helpful_moves = [(new_bin, gain) for new_bin, gain in enumerate(gains) if gain > 0]
        # The loop is over a copy, so that no change moves this line twice.
        for gained, before in list(best.items()):
            for new_bin, gain in helpful_moves:
                after = before.with_move(line_index, new_bin, distances[line_index][new_bin])
                reached = min(needed, gained + gain)
                best[reached] = min(after, best.get(reached, after))
    return best.get(needed)
