"""Running counts of a job's best rows, which give q-values and the summary without the rows."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pepladder.results.qvalues import CONFIDENCE_STEPS, QValues, QValuesByMatch
from pepladder.results.rows import MATCHES, Row, reason_cause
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
    confidences: NDArray[np.int64]  # [kind of match, each possible confidence from 0 to 1]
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
                    confidences.append(
                        MATCHES.index(row.match) * _STEPS + round(row.confidence * CONFIDENCE_STEPS)
                    )
                if row.mass_error_ppm is not None:
                    errors.append(row.mass_error_ppm)
        cells = np.searchsorted(_ERROR_EDGES[1:-1], errors, side="right")
        return cls(
            np.bincount(np.array(confidences, np.int64), minlength=len(MATCHES) * _STEPS).reshape(
                -1, _STEPS
            ),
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
        plain, errors, matched = np.split(counts, [_STEPS, _STEPS + len(_ERROR_EDGES) - 1])
        confidences = np.zeros((len(MATCHES), _STEPS), np.int64)
        confidences[: 1 + len(matched) // _STEPS] = np.append(plain, matched).reshape(-1, _STEPS)
        return cls(confidences, errors, causes)

    def pack(self) -> bytes:
        """The counts of matches come last, and only where there are any."""
        matched = self.confidences[1:] if self.has_matches else self.confidences[:0]
        counts = np.concatenate([self.confidences[0], self.errors, *matched]).astype("<u4")
        return versioned(zlib.compress(counts.tobytes(), 1), pack_json(self.causes))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.confidences + other.confidences,
            self.errors + other.errors,
            self.causes + other.causes,
        )

    @property
    def has_matches(self) -> bool:
        return bool(self.confidences[1:].any())

    def with_q_values(self, rows: Iterable[Row]) -> Iterator[Row]:
        pairs = zip(MATCHES, self.confidences, strict=True)
        return map(
            QValuesByMatch({match: QValues(each) for match, each in pairs if each.any()}).fill, rows
        )

    def passing(self) -> dict[str, int]:
        return {
            f"passing_{percent}_percent": sum(
                QValues(each).passing(percent / 100) for each in self.confidences
            )
            for percent in (1, 5)
        }

    def least_passing(self, max_q: float) -> list[float]:
        """By kind of match, the lowest confidence with such a q-value; above 1 if there is none."""
        kinds = self.confidences if self.has_matches else self.confidences[:1]
        return [QValues(each).least_passing(max_q) for each in kinds]

    def summary(self, sequenced: int) -> Summary:
        starts = np.arange(0, CONFIDENCE_STEPS, CONFIDENCE_STEPS // _CONFIDENCE_BINS)
        return Summary(
            sequenced=sequenced,
            skipped=self.causes.total(),
            skip_reasons=dict(self.causes.most_common()),
            confidence=Histogram(
                [*(starts / CONFIDENCE_STEPS).tolist(), 1.0],
                np.add.reduceat(self.confidences.sum(axis=0), starts).tolist(),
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
