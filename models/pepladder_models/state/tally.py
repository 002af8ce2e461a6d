"""Running counts of a job's best rows, which give q-values and the summary without the rows."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pepladder.results.qvalues import CONFIDENCE_STEPS, QValues
from pepladder.results.rows import Row, reason_cause
from pepladder_models.records import Histogram, Summary
from pepladder_models.storage.packing import pack_json, payload, unpack_json, versioned

_CONFIDENCE_BINS = 20
_ERROR_BINS = 40  # at most
_ERROR_WIDTHS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
# Mass errors are counted in cells of 0.1 ppm near zero, and coarser for ion traps.
_ERROR_EDGES = np.unique(
    np.concatenate([np.arange(-200, 201) / 10, np.arange(-200, 201), np.arange(-500, 501) * 10])
)


@dataclass(frozen=True, slots=True)
class Tally:
    confidences: NDArray[np.int64]  # a count for each possible confidence, 0 to 1
    errors: NDArray[np.int64]  # a count for each cell of _ERROR_EDGES
    causes: Counter[str]

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        confidences, errors = [], []
        causes: Counter[str] = Counter()
        for row in rows:
            if row.status == "skipped":
                causes[reason_cause(row.reason)] += 1
            elif row.rank == 1:
                if row.confidence is not None:
                    confidences.append(round(row.confidence * CONFIDENCE_STEPS))
                if row.mass_error_ppm is not None:
                    errors.append(row.mass_error_ppm)
        cells = np.searchsorted(_ERROR_EDGES[1:-1], errors, side="right")
        return cls(
            np.bincount(np.array(confidences, np.int64), minlength=CONFIDENCE_STEPS + 1),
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
        return cls(counts[: CONFIDENCE_STEPS + 1], counts[CONFIDENCE_STEPS + 1 :], causes)

    def pack(self) -> bytes:
        counts = np.concatenate([self.confidences, self.errors]).astype("<u4")
        return versioned(zlib.compress(counts.tobytes(), 1), pack_json(self.causes))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.confidences + other.confidences,
            self.errors + other.errors,
            self.causes + other.causes,
        )

    def with_q_values(self, rows: Iterable[Row]) -> Iterator[Row]:
        return map(QValues(self.confidences).fill, rows)

    def passing(self) -> dict[str, int]:
        q_values = QValues(self.confidences)
        return {f"passing_{each}_percent": q_values.passing(each / 100) for each in (1, 5)}

    def least_passing(self, max_q: float) -> float:
        return QValues(self.confidences).least_passing(max_q)

    def summary(self, sequenced: int) -> Summary:
        starts = np.arange(0, CONFIDENCE_STEPS, CONFIDENCE_STEPS // _CONFIDENCE_BINS)
        return Summary(
            sequenced=sequenced,
            skipped=self.causes.total(),
            skip_reasons=dict(self.causes.most_common()),
            confidence=Histogram(
                [*(starts / CONFIDENCE_STEPS).tolist(), 1.0],
                np.add.reduceat(self.confidences, starts).tolist(),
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
