"""What a process of the local pool does. Spectra and rows travel packed, and only it opens them."""

import logging
import pickle
from collections.abc import Iterable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.runs.error_isolation import sequence_isolating_errors
from pepladder.runs.passes import LastPass, Pooled, pool_cells, read_alone
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.sequencing.model import Model
from pepladder.spectra.spectrum import Spectrum

_as_row: Any = partial(tuple.__new__, Row)


def pack_spectra(spectra: list[Spectrum]) -> bytes:
    return pickle.dumps(spectra, pickle.HIGHEST_PROTOCOL)


def unpack_rows(packed: bytes) -> list[Row]:
    return list(map(_as_row, pickle.loads(packed)))


def _pack_rows(rows: Iterable[Row]) -> bytes:
    return pickle.dumps(list(map(tuple, rows)))  # plain tuples travel twice as fast


class BatchWorker:
    def __init__(self, own_model: Model | None, index: ProteinIndex | None) -> None:
        self._sequencer = lru_cache(maxsize=4)(
            partial(RunSequencer, own_model=own_model, index=index)
        )
        self._last_pass = lru_cache(maxsize=1)(self._load_library)

    def sequence(self, survey: Survey, file: str, spectra: bytes) -> tuple[int, bytes]:
        """Each alone, for good. Gives their number too."""
        sequencer, batch = self._sequencer(survey), pickle.loads(spectra)
        return len(batch), _pack_rows(sequence_isolating_errors(sequencer, batch, file))

    def read_alone(self, survey: Survey, file: str, spectra: bytes) -> list[tuple[int, bytes]]:
        return read_alone(self._sequencer(survey), pickle.loads(spectra), file)

    def pool(self, survey: Survey, cells: list[dict[int, bytes]]) -> Pooled:
        return pool_cells(self._sequencer(survey), cells, _warn)

    def judge(
        self,
        survey: Survey,
        library: Path,
        start: int,
        spectra: bytes,
        notes: list[tuple[bytes, bytes | None]],
    ) -> bytes:
        """`library` has a line for each part, and is read once."""
        judge = self._last_pass(survey, library).judge
        numbered = enumerate(zip(pickle.loads(spectra), notes, strict=True), start)
        judged = (judge(index, each, *noted, _warn) for index, (each, noted) in numbered)
        return _pack_rows(row for each in judged for row in each.rows)

    def _load_library(self, survey: Survey, library: Path) -> LastPass:
        with library.open("rb") as lines:
            return LastPass(self._sequencer(survey), lines)


def _warn(index: int, error: Exception) -> None:
    logging.getLogger("pepladder").warning(
        "Spectrum %d was read without its repeats, after an internal error: %r", index, error
    )
