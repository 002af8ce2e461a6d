"""The estimated error rate of a file's list of best peptides, cut at a given confidence."""

from bisect import bisect_left
from collections.abc import Mapping

from pepladder.rows import Row

CONFIDENCE_DECIMALS = 4


class QValues:
    """The mean of 1 - confidence over the rank-1 rows at or above a confidence.

    Confidences are rounded, so their counts take the same room for a file of any size.
    """

    def __init__(self, counts: Mapping[float, int]) -> None:
        """`counts` maps a confidence to the number of rank-1 rows that have it."""
        self._confidences = sorted(counts)
        self._q_values: list[float] = []
        self._kept: list[int] = []
        kept, wrong = 0, 0.0
        for confidence in reversed(self._confidences):
            kept += counts[confidence]
            wrong += counts[confidence] * (1 - confidence)
            self._q_values.append(round(wrong / kept, 5))
            self._kept.append(kept)
        self._q_values.reverse()
        self._kept.reverse()

    def at(self, confidence: float) -> float:
        position = bisect_left(self._confidences, confidence)
        if position == len(self._confidences):
            return round(1 - confidence, 5)
        return self._q_values[position]

    def passing(self, max_q: float) -> int:
        """How many rank-1 rows have a q-value of at most `max_q`."""
        pairs = zip(self._kept, self._q_values, strict=True)
        return next((kept for kept, q_value in pairs if q_value <= max_q), 0)

    def fill(self, row: Row) -> Row:
        """Only rank-1 rows are on the list, so only they get a q-value."""
        if row.rank != 1 or row.confidence is None:
            return row
        return row._replace(q_value=self.at(row.confidence))
