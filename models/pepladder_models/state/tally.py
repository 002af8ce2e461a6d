"""Running counts of a job's best rows, which give q-values and the summary without the rows."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pepladder.inference.psm_fdr import CONFIDENCE_STEPS, QValues, QValuesByList
from pepladder.results.rows import LISTS, Row, list_of, reason_cause
from pepladder_models.records import Histogram, Summary
from pepladder_models.storage.packing import pack_json, payload, unpack_json, versioned

_STEPS = CONFIDENCE_STEPS + 1
_CONFIDENCE_BINS = 20
_ERROR_BINS = 40  # at most
_ERROR_WIDTHS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
# Mass errors are counted in cells of 0.1 ppm near zero, and coarser for ion traps.
_ERROR_EDGES = np.unique(
    np.concatenate([np.arange(-200, 201) / 10, np.arange(-200, 201), np.arange(-500, 501) * 10])
)


@dataclass(frozen=True, slots=True)
class Tally:
    # By a list's place in rows.LISTS, a count for each possible confidence from 0 to 1.
    confidences: dict[int, NDArray[np.int64]]
    errors: NDArray[np.int64]  # a count for each cell of _ERROR_EDGES
    causes: Counter[str]

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        steps: dict[int, list[int]] = {0: []}
        errors = []
        causes: Counter[str] = Counter()
        for row in rows:
            if row.status == "skipped":
                causes[reason_cause(row.reason)] += 1
            elif row.rank == 1:
                if row.confidence is not None:
                    step = round(row.confidence * CONFIDENCE_STEPS)
                    steps.setdefault(list_of(row), []).append(step)
                if row.mass_error_ppm is not None and row.component == 1:
                    errors.append(row.mass_error_ppm)
        cells = np.searchsorted(_ERROR_EDGES[1:-1], errors, side="right")
        return cls(
            {at: np.bincount(np.array(each, int), minlength=_STEPS) for at, each in steps.items()},
            np.bincount(cells, minlength=len(_ERROR_EDGES) - 1),
            causes,
        )

    @classmethod
    def unpack(cls, blob: bytes | None) -> Self:
        if blob is None:
            return cls.of([])
        inflater = zlib.decompressobj()
        counts = np.frombuffer(inflater.decompress(payload(blob)), "<u4").astype(np.int64)
        causes = Counter(unpack_json(inflater.unused_data))
        first, errors, rest = np.split(counts, [_STEPS, _STEPS + len(_ERROR_EDGES) - 1])
        others = {int(each[0]): each[1:] for each in rest.reshape(-1, 1 + _STEPS)}
        return cls({0: first, **others}, errors, causes)

    def pack(self) -> bytes:
        """Lists other than the first come last, each after its place."""
        others = [np.append(at, each) for at, each in sorted(self.confidences.items()) if at]
        counts = np.concatenate([self.confidences[0], self.errors, *others]).astype("<u4")
        return versioned(zlib.compress(counts.tobytes(), 1), pack_json(self.causes))

    def __add__(self, other: Self) -> Self:
        both = dict(self.confidences)
        for at, each in other.confidences.items():
            both[at] = both[at] + each if at in both else each
        return type(self)(both, self.errors + other.errors, self.causes + other.causes)

    def with_q_values(self, rows: Iterable[Row]) -> Iterator[Row]:
        return map(QValuesByList(self._lists()).fill, rows)

    def passing(self) -> dict[str, int]:
        lists = self._lists().values()
        return {
            f"passing_{percent}_percent": sum(each.passing(percent / 100) for each in lists)
            for percent in (1, 5)
        }

    def least_passing(self, max_q: float) -> list[float]:
        """For each list, the lowest confidence with such a q-value; above 1 if there is none."""
        lists = self._lists()
        places = range(len(LISTS) if len(lists) > 1 else 1)
        return [lists[at].least_passing(max_q) if at in lists else 2.0 for at in places]

    def _lists(self) -> dict[int, QValues]:
        return {at: QValues(each) for at, each in self.confidences.items()}

    def summary(self, sequenced: int) -> Summary:
        starts = np.arange(0, CONFIDENCE_STEPS, CONFIDENCE_STEPS // _CONFIDENCE_BINS)
        firsts = [each for at, each in self.confidences.items() if LISTS[at][1] == 1]
        return Summary(
            sequenced=sequenced,
            skipped=self.causes.total(),
            skip_reasons=dict(self.causes.most_common()),
            confidence=Histogram(
                [*(starts / CONFIDENCE_STEPS).tolist(), 1.0],
                np.add.reduceat(np.sum(firsts, axis=0), starts).tolist(),
            ),
            mass_error_ppm=self._error_histogram(),
            **self.passing(),
        )

    def _error_histogram(self) -> Histogram:
        running = np.cumsum(self.errors)
        reach = 1.0
        if running[-1]:
            low, high = np.searchsorted(running, [0.01 * running[-1], 0.99 * running[-1]])
            reach = max(reach, -_ERROR_EDGES[low], _ERROR_EDGES[high + 1])
        width = next(each for each in _ERROR_WIDTHS if reach <= each * _ERROR_BINS / 2)
        side = int(np.ceil(reach / width))
        edges = np.round(np.arange(-side, side + 1) * float(width), 1)
        bins = np.searchsorted(edges[1:-1], _ERROR_EDGES[:-1], side="right")
        counts = np.bincount(bins, self.errors, minlength=2 * side)
        return Histogram(edges.tolist(), counts.astype(int).tolist())
