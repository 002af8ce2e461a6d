"""The PSM-level FDR: that of a file's list of best PSMs, cut at a given confidence."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pepladder.results.rows import Row, list_of

CONFIDENCE_DECIMALS = 4
CONFIDENCE_STEPS: int = 10**CONFIDENCE_DECIMALS


class QValues:
    """The mean of 1 - confidence over the rank-1 rows at or above a confidence.

    Confidences are rounded, so their counts take the same room for a file of any size.
    """

    def __init__(self, counts: NDArray[np.int64]) -> None:
        """`counts` has the number of rank-1 rows at each possible confidence, from 0 to 1."""
        best_first = counts[::-1]
        self._kept = np.cumsum(best_first)
        self._wrong = np.cumsum(
            best_first * (1 - np.arange(CONFIDENCE_STEPS, -1, -1) / CONFIDENCE_STEPS)
        )
        self._taken = np.flatnonzero(best_first)

    @classmethod
    def of(cls, counts: Mapping[float, int]) -> Self:
        """`counts` maps a confidence to the number of rank-1 rows that have it."""
        steps = np.zeros(CONFIDENCE_STEPS + 1, np.int64)
        for confidence, count in counts.items():
            steps[round(confidence * CONFIDENCE_STEPS)] += count
        return cls(steps)

    def at(self, confidence: float) -> float:
        place = CONFIDENCE_STEPS - round(confidence * CONFIDENCE_STEPS)
        # A row may be newer than the counts, and better than all that they hold.
        return self._at_place(place) if self._kept.item(place) else round(1 - confidence, 5)

    def passing(self, max_q: float) -> int:
        """How many rank-1 rows have a q-value of at most `max_q`."""
        place = self._last_passing(max_q)
        return 0 if place is None else int(self._kept[place])

    def least_passing(self, max_q: float) -> float:
        """The lowest confidence whose q-value is at most `max_q`; above 1 if there is none."""
        place = self._last_passing(max_q)
        return (CONFIDENCE_STEPS - (-1 if place is None else place)) / CONFIDENCE_STEPS

    def fill(self, row: Row) -> Row:
        """Only rank-1 rows are on the list, so only they get a q-value."""
        if row.rank != 1 or row.confidence is None:
            return row
        return row._replace(q_value=self.at(row.confidence))

    def _last_passing(self, max_q: float) -> int | None:
        """By bisection, as every chunk of a job asks this while it holds the job's lock."""
        count = bisect_right(self._taken, max_q, key=self._at_place)
        return int(self._taken[count - 1]) if count else None

    def _at_place(self, place: int) -> float:
        return round(float(self._wrong.item(place) / self._kept.item(place)), 5)


class QValuesByList:
    """Errors gather among peptides in no protein and second ones, so each kind has its FDR."""

    def __init__(self, lists: Mapping[int, QValues]) -> None:
        """By their places in rows.LISTS."""
        self.lists = lists

    @classmethod
    def of(cls, counts: Mapping[int, Mapping[float, int]]) -> Self:
        return cls({place: QValues.of(each) for place, each in counts.items()})

    @classmethod
    def filled(cls, rows: Sequence[Row]) -> list[Row]:
        """Where these are all of a file's rows."""
        counts: dict[int, Counter[float]] = defaultdict(Counter)
        for row in rows:
            counts[list_of(row)][row.confidence or 0.0] += row.rank == 1
        return list(map(cls.of(counts).fill, rows))

    def fill(self, row: Row) -> Row:
        return self.lists.get(list_of(row), _EMPTY).fill(row)


_EMPTY = QValues.of({})
