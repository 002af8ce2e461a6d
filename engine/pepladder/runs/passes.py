"""The three passes of `consensus/`, from bytes to bytes, for any process that is given some."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from pepladder.consensus.cells import NO_CELL, band_of
from pepladder.consensus.judging import Judge
from pepladder.consensus.library import ESTABLISHED_FROM, Library
from pepladder.consensus.notes import Consensus, Note, pack, unpack
from pepladder.consensus.pooling import pool
from pepladder.results.rows import Row
from pepladder.runs.error_isolation import OnError, failed_row, ignore, isolating_errors
from pepladder.runs.run_sequencer import RunSequencer, as_stated
from pepladder.spectra.spectrum import Spectrum


class Pooled(NamedTuple):
    consensus: dict[int, bytes]  # by index, for the spectra that have repeats
    established: bytes  # these cells' part of the library


class Judged(NamedTuple):
    rows: list[Row]
    cluster: int  # the index of the first spectrum that it was read with, or its own


def read_alone(
    sequencer: RunSequencer, spectra: list[Spectrum], file: str, on_error: OnError = ignore
) -> list[tuple[int, bytes]]:
    """The band and the note of each."""

    def noted(some: list[Spectrum]) -> list[Note]:
        groups = map(sequencer.survey.place_of, some)
        return list(map(Note.of, sequencer.identify(some, file), groups))

    notes = isolating_errors(
        noted, spectra, lambda each, error: Note([failed_row(each, file, error, on_error)])
    )
    return [(band_of(note.mass) if note.charge else NO_CELL, note.pack()) for note in notes]


def pool_cells(
    sequencer: RunSequencer,
    cells: Iterable[Mapping[int, bytes]],
    on_error: OnError,
    on_cluster: Callable[[], object] = lambda: None,
) -> Pooled:
    """Each cell has its notes by index. Should the engine fail on one, its spectra stay alone."""
    consensus: dict[int, bytes] = {}
    established = []
    for cell in cells:
        by_group: dict[int, dict[int, Note]] = defaultdict(dict)
        for index, data in sorted(cell.items()):
            note = Note.unpack(data)
            by_group[note.group][index] = note
        for group, notes in by_group.items():
            try:
                found = list(pool(notes, sequencer.sequencers[group], on_cluster))
            except Exception as error:
                on_error(min(notes), error)
                continue
            for indexes, each in found:
                if each.size > 1:
                    consensus |= dict.fromkeys(indexes, pack(each))
                if each.answers and each.answers[0].probability >= ESTABLISHED_FROM:
                    established.append(each._replace(answers=each.answers[:1]))
    return Pooled(consensus, pack(established))


class LastPass:
    """It holds the run's library, so keep it."""

    def __init__(self, sequencer: RunSequencer, established: Iterable[bytes]) -> None:
        """`established` is what all of the second pass gave."""
        found = (Consensus.of(each) for part in established for each in unpack(part))
        # Every scan group has the same residues.
        library = Library(found, sequencer.sequencers[0].pipeline.tables)
        self._sequencer = sequencer
        self._judges = [Judge(each, library) for each in sequencer.sequencers]

    def judge(
        self, index: int, spectrum: Spectrum, noted: bytes, pooled: bytes | None, on_error: OnError
    ) -> Judged:
        """With its note and any consensus. Should the engine fail, it stays as read alone."""
        note = Note.unpack(noted)
        consensus = Consensus.of(unpack(pooled)) if pooled else Consensus(index, 1, note.answers)
        try:
            rows = self._rows(spectrum, note, consensus)
            return Judged(self._sequencer.quantified(rows, spectrum), consensus.cluster)
        except Exception as error:
            on_error(index, error)
            return Judged(note.rows, index)

    def _rows(self, spectrum: Spectrum, note: Note, consensus: Consensus) -> list[Row]:
        if not note.charge:
            return note.rows
        corrected = self._sequencer.recalibrated(spectrum)
        rows = self._judges[note.group].rows(corrected, note, consensus)
        # Those that are new have the corrected precursor.
        return [
            as_stated([row], spectrum, corrected)[0]
            if row.component == 1 and row.precursor_mz == note.precursor_mz
            else row
            for row in rows
        ]
