"""What one pass leaves for the next. It lasts only while one build sequences one run."""

from typing import Any, NamedTuple, Self

import numpy as np

from pepladder.chemistry.masses import neutral_mass
from pepladder.kernels.arrays import Floats, Masses
from pepladder.results.quick_json import from_json, to_json
from pepladder.results.rows import COLUMNS, NUMBER_LISTS, Row
from pepladder.sequencing.answers import Answer, Origin
from pepladder.sequencing.candidates.buffer import Spelt
from pepladder.sequencing.identifying import Identified
from pepladder.spectra.centroiding import peak_list

_FORMAT = b"\x01"
_MOST_PEAKS = 300  # that are kept for merging; weaker ones are noise
_LISTS_AT = [COLUMNS.index(name) for name in NUMBER_LISTS]


class Note(NamedTuple):
    """A spectrum as it was read alone. Its masses are recalibrated."""

    rows: list[Row]
    group: int = 0  # its place among the survey's scan groups
    precursor_mz: float = 0.0
    charge: int = 0  # 0 if it cannot be sequenced at all
    answers: tuple[Answer, ...] = ()
    mz: Masses = np.empty(0)
    intensity: Floats = np.empty(0, np.float32)

    @classmethod
    def of(cls, identified: Identified, group: int) -> Self:
        search, rows = identified
        if not search.has_precursors:
            return cls(rows)
        precursors, precursor_mz = search.precursors, search.spectrum.precursor_mz
        likeliest = precursors.charge.item(precursors.log_probability.argmax())
        charge = likeliest if search.reason else rows[0].charge
        assert precursor_mz and charge
        mz, intensity = peak_list(search.spectrum)
        kept = np.sort(np.argsort(-intensity, kind="stable")[:_MOST_PEAKS])
        heights = (intensity[kept] / intensity.max()).astype(np.float32)
        return cls(rows, group, precursor_mz, charge, search.answers, mz[kept], heights)

    @property
    def mass(self) -> float:
        return neutral_mass(self.precursor_mz, self.charge)

    @property
    def confidence(self) -> float:
        return self.answers[0].probability if self.answers else 0.0

    def pack(self) -> bytes:
        head = pack(self[:-2])
        peaks = self.mz.astype("<f8").tobytes(), self.intensity.astype("<f4").tobytes()
        return b"".join((head, b"\n", *peaks))

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        head, _, peaks = data.partition(b"\n")
        rows, group, precursor_mz, charge, answers = unpack(head)
        for row in rows:
            for at in _LISTS_AT:
                row[at] = tuple(row[at])
        count = len(peaks) // 12
        mz = np.frombuffer(peaks, "<f8", count).astype(np.float64)
        intensity = np.frombuffer(peaks, "<f4", count, 8 * count).astype(np.float32)
        rows = list(map(Row._make, rows))
        return cls(rows, group, precursor_mz, charge, _answers(answers), mz, intensity)


class Consensus(NamedTuple):
    """What some repeats were read as. A spectrum with no repeat is a cluster of one."""

    cluster: int  # the index of its first spectrum
    size: int
    answers: tuple[Answer, ...]

    @classmethod
    def of(cls, values: list[Any]) -> Self:
        """From what `unpack` gives."""
        cluster, size, answers = values
        return cls(cluster, size, _answers(answers))


def pack(value: object) -> bytes:
    """One line."""
    return _FORMAT + to_json(value)


def unpack(data: bytes) -> Any:
    assert data[:1] == _FORMAT, "a job's notes are dropped when another build takes it over"
    return from_json(data[1:])


def _answers(values: list[Any]) -> tuple[Answer, ...]:
    return tuple(
        Answer(Spelt(tuple(residues), *shift), probability, found_by, origin and Origin(*origin))
        for (residues, *shift), probability, found_by, origin in values
    )
